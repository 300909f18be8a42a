"""A table's rows under named columns, the times that they name, and what is wrong with them."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from lungsound.core.errors import InputError, listed
from lungsound.core.names import letters, words
from lungsound.tables import cells
from lungsound.tables.cells import Stray
from lungsound.tables.header import CLOCK
from lungsound.tables.workbook import value_in


@dataclass(frozen=True)
class Row:
    number: int
    cells: dict[str, str]  # of every column of the layout, empty where the file lacks it
    others: list[str]  # under the sheet's other headings


@dataclass(eq=False)
class Sheet:
    place: str  # such as "a.csv, line", which a number completes
    rows: list[Row] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)
    other_headings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=lambda: defaultdict(str))
    ranks: dict[str, int] = field(default_factory=dict)  # how sure each heading's match is
    warnings: list[str] = field(default_factory=list)
    doubts_on_encoding: list[str] = field(default_factory=list)  # which data.encoding would settle
    # By kind: the words for the first such row, and the numbers of all.
    notes: dict[str, tuple[str, set[int]]] = field(default_factory=dict)
    _faults: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    blamed: set[int] = field(default_factory=set)

    @property
    def short_place(self) -> str:
        """Without folders: warnings are stored, and must not change when a study moves."""
        return self.place.rsplit(os.sep, 1)[-1]

    def place_of(self, number: int) -> str:
        return f"{self.short_place} {number}"

    def blame(self, number: int, cause: str) -> None:
        self._faults[cause].add(number)
        self.blamed.add(number)

    def note(self, number: int, text: str, kind: str = "") -> None:
        """Of a slip that costs only a value or a row."""
        self.notes.setdefault(kind or text, (text, set()))[1].add(number)

    def is_blamed(self, row: Row) -> bool:
        return row.number in self.blamed

    @contextmanager
    def blaming(self, row: Row) -> Iterator[None]:
        """Keep a fault for later, so that all can be told at once."""
        try:
            yield
        except Stray as stray:
            self.note(row.number, f"{stray}, and is left out")
        except (ValueError, InputError) as fault:
            self.blame(row.number, str(fault).rstrip("."))

    @contextmanager
    def blanking(self, row: Row, name: str) -> Iterator[None]:
        """Round the reading of a value that the row can do without."""
        try:
            yield
        except ValueError as fault:
            self.note(row.number, f"{name} is left blank where it cannot be read ({fault})", name)

    def faults(self, forgiven: Collection[int] = ()) -> list[str]:
        """In order of rows. Rows with one cause share a line."""
        left = {cause: sorted(rows.difference(forgiven)) for cause, rows in self._faults.items()}
        by_row = sorted((rows, cause) for cause, rows in left.items() if rows)
        return [f"{self.place} {listed(rows, 30)}: {cause}." for rows, cause in by_row]

    def column(self, name: str) -> list[str]:
        return [row.cells[name] for row in self.rows]

    def release(self, name: str) -> None:
        """Make a column one of the others: its heading has misled."""
        self.other_headings.append(self.headings.pop(name))
        self.ranks.pop(name, None)
        for row in self.rows:
            row.others.append(row.cells[name])
            row.cells[name] = ""


def warnings_of(sheets: Sequence[Sheet], has_settings: bool = True) -> list[str]:
    """A line for each kind of note, however many files have it. `predict` has no settings."""
    having: dict[str, list[Sheet]] = defaultdict(list)
    for sheet in sheets:
        for kind in sheet.notes:
            having[kind].append(sheet)
    lines = [text for sheet in sheets for text in sheet.doubts_on_encoding if has_settings]
    lines += dict.fromkeys(warning for sheet in sheets for warning in sheet.warnings)
    for kind, (first, *others) in having.items():
        text, rows = first.notes[kind]
        more = f", and in {len(others)} more file(s)" if others else ""
        lines.append(f"{first.short_place} {listed(sorted(rows))}{more}: {text}.")
    return lines


_KNOWN_UNITS = {"", CLOCK, *cells.TIME_UNITS, "frames"}


def settle_times(sheet: Sheet) -> None:
    """Call it once, before `span_of`."""
    if {"selection", "view"} <= set(map(letters, sheet.other_headings)):
        _settle_ravens(sheet)


def span_of(row: Row, sheet: Sheet, rate: int | None = None) -> tuple[float, float] | None:
    """In seconds from the start of the row's own file; None where it has no times."""

    def seconds(name: str) -> float | None:
        if cells.is_missing(text := value_in(row.cells[name], name)):
            return None
        if sheet.units[name] not in _KNOWN_UNITS:
            raise ValueError(
                f"the column {sheet.headings[name]!r} has an unknown unit. Times take s, ms, min "
                "or samples"
            )
        return cells.parse_seconds(text, name, sheet.units[name], rate)

    start, end = seconds("start"), seconds("end")
    if start is None and end is None:
        return None
    if start is not None and end is None and (duration := seconds("duration")) is not None:
        end = round(start + duration, 6)
    if start is None or end is None:
        raise ValueError(f"no {'start' if start is None else 'end'}. Give both times or neither")
    if (position := _file_offset(sheet)) is not None:
        within = cells.parse_seconds(row.others[position], sheet.other_headings[position])
        return within, round(within + end - start, 6)
    return start, end


def _file_offset(sheet: Sheet) -> int | None:
    """Raven's Begin Time runs on through a sequence of files. File Offset is the time in one."""
    if _words(sheet, "start")[:2] != ("begin", "time") or "audio" not in sheet.headings:
        return None
    names = [words(heading)[:2] for heading in sheet.other_headings]
    return names.index(("file", "offset")) if ("file", "offset") in names else None


def _settle_ravens(sheet: Sheet) -> None:
    """Raven lists a selection once for each view, such as the waveform and the spectrogram."""
    position = [letters(heading) for heading in sheet.other_headings].index("selection")
    firsts: dict[tuple[str, ...], Row] = {}
    for row in sheet.rows:
        firsts.setdefault((row.others[position], *row.cells.values()), row)
    sheet.rows = list(firsts.values())
    if len(set(sheet.column("audio"))) > 1 and _file_offset(sheet) is None:
        sheet.warnings.append(
            "the times are taken to start anew in each file, but Raven's run on through a sequence "
            "of files. If they do here, export the table again with the measurement File Offset."
        )


def _words(sheet: Sheet, name: str) -> tuple[str, ...]:
    return words(sheet.headings.get(name, ""))
