"""Recognises a table's columns by their headings."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from lungsound.core.names import letters
from lungsound.corpora.sheets.cells import SECONDS_IN, YEARS_IN

Spellings = Mapping[str, Sequence[str]]  # each column's name, and its other usual names

PATIENT = (
    "patientid", "patientno", "patientnr", "patientnumber", "patientcode", "patid", "pid", "id",
    "subject", "subjectid", "subjectno", "subjectnumber", "participant", "participantid",
)  # fmt: skip
START = (
    "starttime", "timestart", "tstart", "cyclestart", "begin", "begintime", "beginning", "onset",
    "eventstart", "segmentstart", "from",
)  # fmt: skip
END = (
    "endtime", "timeend", "tend", "cycleend", "stop", "stoptime", "finish", "offset", "eventend",
    "segmentend", "to",
)  # fmt: skip
# These could mean several things, so they count only where no other heading does.
VAGUE = {"id", "name", "recording", "recordingid", "record", "group", "type", "from", "to", "part"}

_BRACKETED = re.compile(r"\(.*\)|\[.*\]", re.DOTALL)
# Those that may end a heading without brackets. Most single letters would end other words too.
_UNITS = sorted({*SECONDS_IN, *YEARS_IN, "samples", "frames", "kgm2"} - set("dmwy"))


class Match(NamedTuple):
    rank: int  # the lowest is the surest
    position: int
    unit: str


def matches(cells: Sequence[str], spellings: Spellings) -> dict[str, list[Match]]:
    """For each column that `cells` names, its surest headings. More than one is ambiguous."""
    found: dict[str, list[Match]] = {}
    for position, cell in enumerate(cells):
        for word, unit in _readings(cell):
            for name, others in spellings.items():
                if word == name or word in others:
                    rank = 3 if word in VAGUE - {name} else 2 if word != name else int(bool(unit))
                    found.setdefault(name, []).append(Match(rank, position, unit))
    return {
        name: list({m.position: m for m in own if m.rank == min(own).rank}.values())
        for name, own in found.items()
    }


def last_word(heading: str) -> str:
    """Where an unknown heading would have its unit."""
    return letters(re.split(r"[\W_]+", heading.strip(" )]"))[-1])


@lru_cache(maxsize=4096)
def _readings(heading: str) -> list[tuple[str, str]]:
    """As a name and a unit: `Start (ms)`, `start_ms` and `Start in ms` are alike."""
    word = letters(_BRACKETED.sub("", heading))
    if word.isdigit():
        return []
    bracketed = letters("".join(_BRACKETED.findall(heading)))
    readings = [(word, bracketed[2:] if bracketed.startswith("in") else bracketed)]
    for unit in () if bracketed else _UNITS:
        for ending in (unit, f"in{unit}"):
            if word.endswith(ending):
                readings.append((word.removesuffix(ending), unit))
    return readings
