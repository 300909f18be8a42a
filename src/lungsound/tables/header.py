"""Finds a table's header, and recognises its columns and their units."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from lungsound.core.errors import InputError
from lungsound.core.names import folded, letters, words
from lungsound.tables.cells import SAMPLES, SECONDS_IN, YEARS_IN
from lungsound.tables.text import Record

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
        name: list(
            {m.position: m for m in reversed(candidates) if m.rank == min(candidates).rank}.values()
        )[::-1]
        for name, candidates in found.items()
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
    for name in () if unit else _UNBRACKETED_UNITS:
        endings = [ending for ending in (name, f"in{name}") if word.endswith(ending)]
        readings += [(word.removesuffix(ending), name, EXACT) for ending in endings]
    parts = [part for part in words(bare) if part not in _FILLERS]
    if not unit and len(units := [part for part in parts if part in _UNBRACKETED_UNITS]) == 1:
        parts.remove(unit := units[0])
    if len(parts) <= _MOST_WORDS:
        readings += [("".join(order), unit, REWORDED) for order in itertools.permutations(parts)]
    if (edge := "".join(p for p in parts if p not in _OF_A_TIME)) in ("start", "end", *START, *END):
        readings.append((edge, unit, REWORDED))
    return readings


MAX_TITLE_ROWS = 30
TIMES = ("start", "end", "duration")
# Label Studio's own columns, of which `id` would pass for a patient's.
LABEL_STUDIO = ("id", "annotation_id", "annotator", "created_at", "updated_at", "lead_time")
_OF_AN_ILLNESS = YEARS_IN.keys() - {"m"}  # no recording lasts days


class HeaderError(InputError):
    """It keeps the header and the rows under it."""

    def __init__(self, message: str, records: Sequence[Record]) -> None:
        super().__init__(message)
        self.header, self.rows = records[0].cells, [record.cells for record in records[1:]]


@dataclass(frozen=True)
class Layout:
    spellings: Spellings  # in the order of a file without a header
    required: Sequence[str]
    needs_header: bool = False
    # What the user says: a column's heading (None for no such column), its unit, and the headings
    # to pass over.
    chosen: Mapping[str, str | None] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    ignored: Sequence[str] = ()

    @property
    def least_width(self) -> int:
        """Of a row. One cell alone is a title, or a line split at the wrong sign."""
        return max(len(self.required), 2)

    def header_among(self, records: Sequence[Record]) -> int | None:
        counts = [self.named(record.cells) for record in records[: MAX_TITLE_ROWS + 1]]
        return counts.index(max(counts)) if any(counts) else None

    def named(self, cells: list[str]) -> int:
        """How many columns a header names; 0 for any other row."""
        count = len(self.matches(cells))
        return count if count >= 2 else 0

    def is_satisfied_by(self, records: Sequence[Record]) -> bool:
        index = self.header_among(records)
        return index is not None and self.matches(records[index].cells).keys() >= {*self.required}

    def columns(self, header: list[str]) -> dict[str, Match]:
        """A ValueError names each column that is missing or ambiguous."""
        found, faults = self.matches(header), []
        chosen = {name: heading for name, heading in self.chosen.items() if heading}
        for name in self.spellings:
            if len(fitting := found.get(name, [])) > 1:
                candidates = " and ".join(repr(header[match.position]) for match in fitting)
                faults.append(f"{candidates} could each be {name}")
            elif not fitting and (name in self.required or name in chosen):
                faults.append(f"the header lacks {chosen.get(name, name)}")
        if faults:
            raise ValueError(f"{'; '.join(faults)}.")
        return {name: candidates[0] for name, candidates in found.items()}

    def matches(self, cells: list[str]) -> dict[str, list[Match]]:
        chosen = {name: positions_of(heading, cells) for name, heading in self.chosen.items()}
        taken = {n for heading in chosen.values() for n in heading} | self.ignored_in(cells)
        found = matches(
            ["" if n in taken else cell for n, cell in enumerate(cells)], self.spellings
        )
        for name, places in chosen.items():
            found[name] = [
                Match(EXACT, n, self.units.get(name) or unit_of(cells[n])) for n in places
            ]
        for name in (name for name in TIMES if name in found and name not in chosen):
            short = [match for match in found[name] if match.unit not in _OF_AN_ILLNESS]
            # ELAN gives each time in several notations, as in `End Time - msec`.
            found[name] = short[:1] if all(" - " in cells[m.position] for m in short) else short
        # An offset ends a sound beside an onset, and starts it beside a duration.
        ends = [word for match in found.get("end", []) for word in words(cells[match.position])]
        if "offset" in ends and found.get("duration") and not found.get("start"):
            found["start"] = found.pop("end")
        return {name: candidates for name, candidates in found.items() if candidates}

    def ignored_in(self, cells: list[str]) -> set[int]:
        ignored = [*self.ignored, *(LABEL_STUDIO if "annotation_id" in cells else ())]
        return {n for heading in ignored for n in positions_of(heading, cells)}


def with_numbers(header: list[str]) -> list[str]:
    """A blank heading gets its number. A blank first one is over the rows' own numbers."""
    return [cell or (f"column {n + 1}" if n else "") for n, cell in enumerate(header)]


def positions_of(heading: str | None, cells: list[str]) -> list[int]:
    """Its signs may be left out, since a setting cannot hold them all."""
    for plain in (folded, letters) if heading else ():
        if found := [
            n for n, c in enumerate(with_numbers(cells)) if c and plain(c) == plain(heading or "")
        ]:
            return found
    return []
