"""Finds a table's header, and in it the place of each column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lungsound.core.errors import InputError
from lungsound.core.names import folded, letters, words
from lungsound.corpora.sheets.cells import YEARS_IN
from lungsound.corpora.sheets.headings import EXACT, Match, Spellings, matches, unit_of
from lungsound.corpora.sheets.text import Record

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
            if len(own := found.get(name, [])) > 1:
                candidates = " and ".join(repr(header[match.position]) for match in own)
                faults.append(f"{candidates} could each be {name}")
            elif not own and (name in self.required or name in chosen):
                faults.append(f"the header lacks {chosen.get(name, name)}")
        if faults:
            raise ValueError(f"{'; '.join(faults)}.")
        return {name: own[0] for name, own in found.items()}

    def matches(self, cells: list[str]) -> dict[str, list[Match]]:
        chosen = {name: positions_of(heading, cells) for name, heading in self.chosen.items()}
        taken = {n for own in chosen.values() for n in own} | self.ignored_in(cells)
        found = matches(
            ["" if n in taken else cell for n, cell in enumerate(cells)], self.spellings
        )
        for name, own in chosen.items():
            found[name] = [Match(EXACT, n, self.units.get(name) or unit_of(cells[n])) for n in own]
        for name in (name for name in TIMES if name in found and name not in chosen):
            short = [match for match in found[name] if match.unit not in _OF_AN_ILLNESS]
            # ELAN gives each time in several notations, as in `End Time - msec`.
            found[name] = short[:1] if all(" - " in cells[m.position] for m in short) else short
        # An offset ends a sound beside an onset, and starts it beside a duration.
        ends = [word for match in found.get("end", []) for word in words(cells[match.position])]
        if "offset" in ends and found.get("duration") and not found.get("start"):
            found["start"] = found.pop("end")
        return {name: own for name, own in found.items() if own}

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
