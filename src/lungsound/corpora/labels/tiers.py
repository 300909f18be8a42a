"""Label files with tiers: Praat's TextGrid and ELAN's eaf. A ValueError says what is wrong."""

import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from lungsound.core.errors import listed
from lungsound.core.names import folded
from lungsound.corpora.labels.marks import Marks, UnreadableError, numbered

# In all of Praat's text forms, only quoted texts and free-standing numbers are data.
_PRAAT_DATUM = re.compile(r'![^\n]*|("(?:[^"]|"")*"|(?<![^\s=])[-+]?\.?\d[\d.eE+-]*(?!\S))')
_VIDEO_SUFFIXES = (".mp4", ".mpg", ".mpeg", ".mov", ".avi", ".m4v", ".wmv", ".mkv", ".webm")


def parse_textgrid(content: str) -> Marks | None:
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
    return Marks("Praat", "interval", [mark for mark in marks if mark.cells["label"]] or bounded)


def parse_eaf(content: str, stem: str) -> Marks | None:
    """`stem` is the file's own."""
    if "<ANNOTATION_DOCUMENT" not in content[:2000]:
        return None
    try:
        root = ElementTree.fromstring(content.lstrip())
    except ElementTree.ParseError as error:
        raise ValueError(f"it is no valid XML: {error}") from None
    return Marks("ELAN", "annotation", numbered(_annotations(root, stem)))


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
