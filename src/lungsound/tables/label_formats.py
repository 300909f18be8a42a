"""Parses label files with a line for each mark, and those with tiers. A ValueError says why not."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from lungsound.core.errors import listed
from lungsound.core.names import folded
from lungsound.core.vocabulary import SOUNDS
from lungsound.tables.cells import parse_seconds


class UnreadableError(ValueError):
    """Of a file that is whole, but does not say what it means. The message has the remedy."""


class Mark(NamedTuple):
    """A labelled stretch. Its cells are text, under the headings that a table would have."""

    number: int  # for messages
    cells: dict[str, str]


class LabelFile(NamedTuple):
    tool: str
    counted_in: str  # what a mark's number counts, such as lines
    marks: list[Mark]
    warnings: Sequence[str] = ()
    doubts_on_encoding: Sequence[str] = ()


def numbered(rows: Iterable[dict[str, str]]) -> list[Mark]:
    return [Mark(number, cells) for number, cells in enumerate(rows, 1)]


LABEL_FIRST, TIER_FIRST = "HF_Lung", "ELAN text"
HF_LUNG_LABELS = {"I", "E", "D", "Wheeze", "Rhonchi", "Stridor"}
# Audacity gives a label's frequencies on a line of their own, and ELAN the audio's address.
_NO_MARK = re.compile(r'\\|"?#file:')
_MEDIA = re.compile(r'"?#(file:.*) -- offset: (-?\d+)')
_EXPORT_AGAIN = (
    "its first lines give the audio an offset of {} ms, which its times may or may not include. "
    "Give ELAN's own eaf file instead"
)
_TIME = r"\d[\d.,:]*(?<!,)"
_TIMES_FIRST = re.compile(rf"\s*({_TIME})\s+({_TIME})(?:\s(.*))?", re.DOTALL)
_TIMES_LAST = re.compile(rf"\s*([^\W\d][^\t,;|]*?)\s+({_TIME})\s+({_TIME})\s*")
_TIER_FIRST = re.compile(
    rf"([^\t]+)(?:\t(?!\d)[^\t]*)?((?:\t{_TIME}){{2,}})\t([^\t]*)(.*)", re.DOTALL
)


def parse_lines(lines: list[str], stem: str) -> LabelFile | None:
    """None unless all lines have one shape. `stem` is the file's own."""
    offset = _elan_text_offset(lines, stem)
    filled = {
        n: s.rstrip("\n") for n, s in enumerate(lines, 1) if s.strip() and not _NO_MARK.match(s)
    }
    for tool, shape, cells_of in (
        ("Audacity", _TIMES_FIRST, lambda found: times_first(found[1], found[2], found[3] or "")),
        (LABEL_FIRST, _TIMES_LAST, lambda f: {"start": f[2], "end": f[3], "label": f[1]}),
        (TIER_FIRST, _TIER_FIRST, _tier_first),
    ):
        found = list(itertools.takewhile(bool, map(shape.fullmatch, filled.values())))
        if len(found) == len(filled):
            rows = list(map(cells_of, filter(None, found)))
            if tool == TIER_FIRST or any(map(_MEDIA.match, lines)):
                _to_seconds(rows, offset)
            return LabelFile(tool, "line", list(map(Mark, filled, rows)))
    if offset:
        raise UnreadableError(_EXPORT_AGAIN.format(offset))
    return None


def _elan_text_offset(lines: list[str], stem: str) -> int:
    """ELAN adds the first linked file's offset to the times on request, and does not say so."""
    offsets = {found[1]: int(found[2]) for found in map(_MEDIA.match, lines) if found}
    if first := next(iter(offsets.values()), 0):
        raise UnreadableError(_EXPORT_AGAIN.format(first))
    return elan_offset(offsets, stem)


def _to_seconds(rows: list[dict[str, str]], offset: int) -> None:
    """Of ELAN's notations, only milliseconds have no decimal point."""
    unit = "ms" if all(row[name].isdigit() for row in rows for name in ("start", "end")) else ""
    for row, name in itertools.product(rows, ("start", "end")):
        with suppress(ValueError):  # its row will be blamed
            row[name] = str(round(parse_seconds(row[name], name, unit) + offset / 1000, 6))


def times_first(start: str, end: str, rest: str) -> dict[str, str]:
    cells = {"start": start, "end": end, "label": rest.strip()}
    if flags := re.fullmatch(r"([01])\s+([01])", cells["label"]):  # ICBHI's crackle and wheeze
        cells["label"] = SOUNDS[int(flags[1]) + 2 * int(flags[2])]
    elif ours := re.fullmatch(r"(.*)\(channel (\d+)\)", cells["label"]):  # of `predict --labels`
        cells |= {"label": ours[1].strip(), "channel": ours[2]}
    return cells


def odd_ones_of_label_first(lines: dict[int, str]) -> list[int]:
    """The numbers of the lines that lack that shape, where most have it."""
    odd = [number for number, line in lines.items() if not _TIMES_LAST.fullmatch(line)]
    return odd if 2 * len(odd) < len(lines) else []


def _tier_first(found: re.Match[str]) -> dict[str, str]:
    """ELAN may give the start in several notations, then the end in each, then the duration."""
    times = found[2].split()
    start, end = times[:2]
    with suppress(ValueError):  # an instant, or a fault that the row will be blamed for
        seconds = [parse_seconds(text, "") for text in times]
        if (
            start.isdigit()
            and "." in end
            and times[2:]
            and seconds[2] >= seconds[1] > seconds[1] - seconds[0]
        ):
            del times[0], seconds[0]  # a participant's number
        same = [seconds[0] in (second, round(second / 1000, 6)) for second in seconds]
        start, end = times[0], times[same.index(False)]
    cells = {"start": start, "end": end, "label": found[3].strip(), "tier": found[1].strip()}
    document = re.search(r"\t([^\t]+)\.eaf\b", found[4])  # in an export of several
    return cells | ({"file": document[1]} if document else {})


# In all of Praat's text forms, only quoted texts and free-standing numbers are data.
_PRAAT_DATUM = re.compile(r'![^\n]*|("(?:[^"]|"")*"|(?<![^\s=])[-+]?\.?\d[\d.eE+-]*(?!\S))')
_VIDEO_SUFFIXES = (".mp4", ".mpg", ".mpeg", ".mov", ".avi", ".m4v", ".wmv", ".mkv", ".webm")


def parse_textgrid(content: str) -> LabelFile | None:
    """An interval without text is a gap, unless no interval has any."""
    if re.match(r'\s*"Praat chronological', content):
        raise UnreadableError("it is a chronological TextGrid. In Praat, save it as a text file")
    if not re.match(r'[^"]{0,40}"ooTextFile[^"]*"[^"]*"TextGrid"', content):
        return None
    data, rows = filter(None, _PRAAT_DATUM.findall(content)), []

    def take(count: int) -> list[str]:
        if len(taken := list(itertools.islice(data, count))) < count:
            raise ValueError("it is no whole TextGrid")
        return [text[1:-1].replace('""', '"').strip() if text[0] == '"' else text for text in taken]

    for _ in range(tiers := int(take(5)[-1])):
        kind, tier, _, _, size = take(5)
        for _ in range(int(size)):
            *times, label = take(3 if kind == "IntervalTier" else 2)  # a point has one time
            start, end = (f"{max(float(times[n]), 0):.6f}" for n in (0, -1))
            rows.append({"start": start, "end": end, "label": label, "tier": tier})
    marks = numbered(rows)
    bounded = marks if len(rows) > tiers else []  # an untouched tier is one interval
    return LabelFile(
        "Praat", "interval", [mark for mark in marks if mark.cells["label"]] or bounded
    )


def parse_eaf(content: str, stem: str) -> LabelFile | None:
    """`stem` is the file's own."""
    if "<ANNOTATION_DOCUMENT" not in content[:2000]:
        return None
    try:
        root = ElementTree.fromstring(content.lstrip())
    except ElementTree.ParseError as error:
        raise ValueError(f"it is no valid XML: {error}") from None
    return LabelFile("ELAN", "annotation", numbered(_annotations(root, stem)))


def elan_offset(offsets: Mapping[str, int], stem: str) -> int:
    """How many milliseconds into the recording ELAN's clock starts, from each linked file's.

    The recording is a sound file if one is linked, and of several the one named `stem`.
    """
    files = {PurePosixPath(folded(unquote(url))): offset for url, offset in offsets.items()}
    files = {f: n for f, n in files.items() if f.suffix not in _VIDEO_SUFFIXES} or files
    files = {f: n for f, n in files.items() if f.stem == folded(stem)} or files
    if len(set(files.values())) > 1:
        raise UnreadableError(
            f"it links {listed([file.name for file in files])} at different offsets. Give it the "
            "name of the one that it labels"
        )
    return next(iter(files.values()), 0)


def _annotations(root: Element, stem: str) -> Iterator[dict[str, str]]:
    media = root.iterfind("HEADER/MEDIA_DESCRIPTOR")
    offsets = {file.get("MEDIA_URL", ""): int(file.get("TIME_ORIGIN", 0)) for file in media}
    origin, tiers = elan_offset(offsets, stem), root.findall("TIER")
    times = {slot: str(round((origin + ms) / 1000, 6)) for slot, ms in _slot_times(root).items()}
    by_id = {mark.get("ANNOTATION_ID"): mark for mark in root.iterfind("TIER/ANNOTATION/*")}
    for tier in tiers:
        for mark in tier.iterfind("ANNOTATION/*"):
            timed = mark
            for _ in tiers:  # an annotation may take its times from one on another tier
                timed = by_id.get(timed.get("ANNOTATION_REF", ""), timed)
            start, end = (times.get(timed.get(f"TIME_SLOT_REF{n}"), "") for n in (1, 2))
            label = (mark.findtext("ANNOTATION_VALUE") or "").strip()
            yield {"start": start, "end": end, "label": label, "tier": tier.get("TIER_ID", "")}


def _slot_times(root: Element) -> dict[str | None, float]:
    """In milliseconds. Parts with no times of their own share their whole evenly, as in ELAN."""
    slots = ((slot.get("TIME_SLOT_ID"), slot.get("TIME_VALUE")) for slot in root.iter("TIME_SLOT"))
    times: dict[str | None, float] = {slot: int(value) for slot, value in slots if value}
    tiers = root.findall("TIER")
    for tier in tiers * 2:  # a tier may come before the one that it divides
        marks = tier.iterfind("ANNOTATION/ALIGNABLE_ANNOTATION")
        following = {mark.get("TIME_SLOT_REF1"): mark.get("TIME_SLOT_REF2") for mark in marks}
        for first in following.keys() & times.keys():
            chain = [following[first]]
            while (
                chain[-1] not in times and chain[-1] in following and len(chain) <= len(following)
            ):
                chain.append(following[chain[-1]])
            if chain[-1] in times:
                step = (times[chain[-1]] - times[first]) / len(chain)
                times |= {slot: times[first] + n * step for n, slot in enumerate(chain[:-1], 1)}
    return times
