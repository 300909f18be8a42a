"""Label files with a line for each mark and no header: Audacity's, ICBHI's, HF_Lung's, ELAN's."""

import itertools
import re
from contextlib import suppress

from lungsound.corpora.icbhi.tasks import LABELS
from lungsound.corpora.labels.marks import Mark, Marks, UnreadableError
from lungsound.corpora.labels.tiers import elan_offset
from lungsound.corpora.sheets.cells import parse_seconds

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


def parse_lines(lines: list[str], stem: str) -> Marks | None:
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
            return Marks(tool, "line", list(map(Mark, filled, rows)))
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
        cells["label"] = LABELS["cycles4"][1][int(flags[1]) + 2 * int(flags[2])]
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
        same = [seconds[0] in (own, round(own / 1000, 6)) for own in seconds]
        start, end = times[0], times[same.index(False)]
    cells = {"start": start, "end": end, "label": found[3].strip(), "tier": found[1].strip()}
    document = re.search(r"\t([^\t]+)\.eaf\b", found[4])  # in an export of several
    return cells | ({"file": document[1]} if document else {})
