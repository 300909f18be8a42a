"""Recognises a table's columns, and their units, by their headings."""

import itertools
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from lungsound.core.names import folded, letters, words
from lungsound.corpora.sheets.cells import SAMPLES, SECONDS_IN, YEARS_IN

Spellings = Mapping[str, Sequence[str]]  # each column's name, and its other usual names

PATIENT = (
    "patientid", "patientno", "patientnr", "patientnumber", "patientcode", "patid", "pid", "id",
    "subject", "subjectid", "subjectno", "subjectnumber", "participant", "participantid",
)  # fmt: skip
START = (
    "starttime", "timestart", "tstart", "cyclestart", "begin", "begintime", "beginning", "onset",
    "eventstart", "segmentstart", "from", "tmin", "xmin",
)  # fmt: skip
END = (
    "endtime", "timeend", "tend", "cycleend", "stop", "stoptime", "finish", "offset", "eventend",
    "segmentend", "to", "tmax", "xmax",
)  # fmt: skip
# These could mean several things, so they count only where no other heading does.
VAGUE = {
    "id", "name", "recording", "recordingid", "record", "group", "type", "from", "to", "part",
    "tmin", "tmax", "xmin", "xmax", "beginpath", "deltatime",
}  # fmt: skip
CLOCK = "clock"  # the unit of a heading such as `start (mm:ss)`
# A match's rank. The lowest is the surest.
EXACT, WITH_UNIT, SYNONYM, REWORDED, GUESSED = range(5)

_ASIDE = re.compile(r"\(.*\)|\[.*\]| - (?:hh|ss|msec).*", re.DOTALL)  # the last is ELAN's
_CLOCK = re.compile(r"[a-z] ?: ?[ms]|ss\.[ms]")
_UNITS = {*SECONDS_IN, *YEARS_IN, *SAMPLES, "frames", "kgm2"}
_UNBRACKETED_UNITS = sorted(_UNITS - set("dmwy"))  # single letters would end other words too
_FILLERS = {"of", "the", "in", "old"}
_NO_UNITS = {"at", "on", "baseline", "last", "approx", "estimated"}  # as in `Age (at visit)`
_OF_A_TIME = {"t", "time", "cycle", "breath", "event", "segment", "interval", "region"}
_MOST_WORDS = 4


class Match(NamedTuple):
    rank: int
    position: int
    unit: str


def matches(cells: Sequence[str], spellings: Spellings) -> dict[str, list[Match]]:
    """For each column that `cells` names, its surest headings. More than one is ambiguous."""
    found: dict[str, list[Match]] = {}
    for position, cell in enumerate(cells):
        for word, unit, least_rank in _readings(cell):
            for name, others in spellings.items():
                if word == name or word in others:
                    rank = max(least_rank, _rank(word, name, unit))
                    found.setdefault(name, []).append(Match(rank, position, unit))
    return {
        name: list({m.position: m for m in reversed(own) if m.rank == min(own).rank}.values())[::-1]
        for name, own in found.items()
    }


def unit_of(heading: str) -> str:
    """Of a heading that may be none of ours. What its brackets say, even if that is no unit."""
    if letters(heading) in START:  # t_min is in seconds
        return ""
    *others, last = words(heading) or ("",)
    spelt_out = [word for word in others if word in _UNBRACKETED_UNITS and len(word) > 3]
    return _unit_aside(heading) or (last if last in _UNITS else "".join(spelt_out))


def _rank(word: str, name: str, unit: str) -> int:
    if word == name:
        return WITH_UNIT if unit else EXACT
    return GUESSED if word in VAGUE else REWORDED if word == "beginfile" else SYNONYM


def _unit_aside(heading: str) -> str:
    aside = folded(" ".join(_ASIDE.findall(heading)))
    if _CLOCK.search(aside):
        return CLOCK
    said = [word for word in words(re.sub(r"\d+ ?- ?\d+", "", aside)) if word not in _FILLERS]
    units = [word for word in said if word in _UNITS]
    if len(units) == 1 and not any(map(str.isdigit, said)):
        return units[0]
    return "" if said and said[0] in _NO_UNITS else " ".join(said)


@lru_cache(maxsize=4096)
def _readings(heading: str) -> list[tuple[str, str, int]]:
    """As a name, a unit and a least rank: `Start (ms)`, `start_ms` and `ms start` are alike."""
    bare, unit = _ASIDE.sub("", heading), _unit_aside(heading)
    if (word := letters(bare)).isdigit():
        return []
    readings = [(word, unit, EXACT)]
    for own in () if unit else _UNBRACKETED_UNITS:
        endings = [ending for ending in (own, f"in{own}") if word.endswith(ending)]
        readings += [(word.removesuffix(ending), own, EXACT) for ending in endings]
    parts = [part for part in words(bare) if part not in _FILLERS]
    if not unit and len(units := [part for part in parts if part in _UNBRACKETED_UNITS]) == 1:
        parts.remove(unit := units[0])
    if len(parts) <= _MOST_WORDS:
        readings += [("".join(order), unit, REWORDED) for order in itertools.permutations(parts)]
    if (edge := "".join(p for p in parts if p not in _OF_A_TIME)) in ("start", "end", *START, *END):
        readings.append((edge, unit, REWORDED))
    return readings
