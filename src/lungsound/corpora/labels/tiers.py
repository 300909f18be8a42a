"""Label files with tiers: Praat's TextGrid and ELAN's eaf. A ValueError says what is wrong."""

import re
from collections.abc import Iterator

from defusedxml import ElementTree

from lungsound.corpora.labels.marks import Marks, numbered


def parse_textgrid(content: str) -> Marks | None:
    """An interval without text is a gap, unless no interval has any."""
    if not (
        opening := re.match(r'\s*File type = "ooTextFile[^\n]*\s+[^\n]*"TextGrid"\s*', content)
    ):
        return None
    from praatio.utilities import errors, textgrid_io

    # praatio counts on the empty line that Praat writes, and on a line break at the end.
    body = re.sub(r"\s*\n", "\n", content[opening.end() :] + "\n")
    try:
        body = re.sub(r"(?m)(?<=^xmin = |^xmax = )\S+", _plain_time, re.sub(r"(?m)^\s+", "", body))
        tiers = textgrid_io.parseTextgridStr(f"\n\n\n{body}", includeEmptyIntervals=True)["tiers"]
    except (errors.PraatioException, IndexError, ValueError):
        raise ValueError("it is no whole TextGrid") from None
    rows = [
        # A point has one time.
        {"start": str(entry[0]), "end": str(entry[-2]), "label": entry[-1], "tier": tier["name"]}
        for tier in tiers
        for entry in tier["entries"]
    ]
    stated = re.findall(r'(?:intervals|points): size = (\d+)|Tier"\n".*\n.*\n.*\n(\d+)\n', body)
    if len(rows) < (count := sum(int(long or short) for long, short in stated)):
        raise ValueError(f"it holds {len(rows)} of its {count} intervals")
    if len(tiers) < int((re.findall(r"<exists>\n(?:size = )?(\d+)", body) or [0])[0]):
        raise ValueError("it lacks some of its tiers")
    marks = numbered(rows)
    bounded = marks if len(rows) > len(tiers) else []  # an untouched tier is one interval
    return Marks("Praat", "interval", [mark for mark in marks if mark.cells["label"]] or bounded)


def _plain_time(found: re.Match[str]) -> str:
    """praatio reads no exponent, and drops a minus. Audio has nothing before 0."""
    return f"{max(float(found[0]), 0):.6f}"


def parse_eaf(content: str) -> Marks | None:
    if "<ANNOTATION_DOCUMENT" not in content[:2000]:
        return None
    try:
        return Marks("ELAN", "annotation", numbered(_annotations(content)))
    except ElementTree.ParseError as error:
        raise ValueError(f"it is no valid XML: {error}") from None


def _annotations(content: str) -> Iterator[dict[str, str]]:
    root = ElementTree.fromstring(content.lstrip())
    # ELAN's clock starts this far into the recording.
    media = root.find("HEADER/MEDIA_DESCRIPTOR")
    origin = 0 if media is None else int(media.get("TIME_ORIGIN", 0))
    times = {
        slot.get("TIME_SLOT_ID"): str((origin + int(value)) / 1000)
        for slot in root.iter("TIME_SLOT")
        if (value := slot.get("TIME_VALUE"))
    }
    by_id = {own.get("ANNOTATION_ID"): own for own in root.iterfind("TIER/ANNOTATION/*")}
    for tier in (tiers := root.findall("TIER")):
        for own in tier.iterfind("ANNOTATION/*"):
            timed = own
            for _ in tiers:  # an annotation may take its times from one on another tier
                timed = by_id.get(timed.get("ANNOTATION_REF", ""), timed)
            start, end = (times.get(timed.get(f"TIME_SLOT_REF{n}"), "") for n in (1, 2))
            label = (own.findtext("ANNOTATION_VALUE") or "").strip()
            yield {"start": start, "end": end, "label": label, "tier": tier.get("TIER_ID", "")}
