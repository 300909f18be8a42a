"""Reads a CSV, TSV, text or xlsx file as rows with named columns."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lungsound.core.errors import InputError, listed
from lungsound.corpora.sheets import text, workbook
from lungsound.corpora.sheets.layout import MAX_TITLE_ROWS, Layout, heading_remedy
from lungsound.corpora.sheets.text import Record


@dataclass(frozen=True)
class Row:
    number: int
    cells: dict[str, str]  # of every column of the layout, empty where the file lacks it
    others: list[str]  # under the sheet's other headings


@dataclass
class Sheet:
    place: str  # such as "a.csv, line", which a number completes
    rows: list[Row] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)
    other_headings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=lambda: defaultdict(str))
    warnings: list[str] = field(default_factory=list)
    _faults: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    _blamed: set[int] = field(default_factory=set)

    def blame(self, number: int, cause: str) -> None:
        self._faults[cause].add(number)
        self._blamed.add(number)

    def is_blamed(self, row: Row) -> bool:
        return row.number in self._blamed

    @contextmanager
    def blaming(self, row: Row) -> Iterator[None]:
        """Keep a fault for later, so that all can be told at once."""
        try:
            yield
        except (ValueError, InputError) as fault:
            self.blame(row.number, str(fault).rstrip("."))

    def faults(self) -> list[str]:
        """In order of rows. Rows with one cause share a line."""
        by_row = sorted(self._faults.items(), key=lambda fault: min(fault[1]))
        return [f"{self.place} {listed(sorted(rows), 30)}: {cause}." for cause, rows in by_row]


def read_sheet(path: Path, layout: Layout, code_page: str | None = None) -> Sheet:
    sheet, records = (
        _from_workbook(path, layout)
        if workbook.is_workbook(path)
        else _from_text(path, layout, code_page)
    )
    if layout.needs_header and layout.header_among(records) is None:
        raise _no_header(path, records, layout)
    return fill_sheet(sheet, records, layout)


def fill_sheet(sheet: Sheet, records: list[Record], layout: Layout) -> Sheet:
    """A header may have a title above it, and may be repeated further down."""
    if (index := layout.header_among(records)) is not None:
        positions, headings = (
            _read_header(sheet, records[: index + 1], layout),
            records[index].cells,
        )
        records, width = records[index + 1 :], len(headings)
    else:
        positions = {name: position for position, name in enumerate(layout.spellings)}
        headings, width = [], len(positions)
        records = list(itertools.dropwhile(lambda record: _is_title(record, layout), records))

    others = [n for n, heading in enumerate(headings) if heading and n not in positions.values()]
    sheet.other_headings = [headings[n] for n in others]
    for number, cells in records:
        if cells == headings:
            continue
        if surplus := sum(map(bool, cells[width:])):
            sheet.blame(number, f"it has {surplus} more value(s) than there are columns")
            continue
        cells = cells + [""] * (width - len(cells))
        named = {
            name: cells[positions[name]] if name in positions else "" for name in layout.spellings
        }
        sheet.rows.append(Row(number, named, [cells[n] for n in others]))
    return sheet


def _read_header(sheet: Sheet, opening: list[Record], layout: Layout) -> dict[str, int]:
    """Each column's position. `opening` is the title's rows, and then the header."""
    *above, header = opening
    for record in above:
        if _filled(record) >= max(3, _filled(header)) and _has_number(record):
            sheet.blame(record.number, "it looks like data, but is above the header")
    try:
        columns = layout.columns(header.cells)
    except ValueError as fault:
        raise InputError(f"{sheet.place} {header.number}: {fault}") from None
    for name, match in columns.items():
        sheet.headings[name], sheet.units[name] = header.cells[match.position], match.unit
    return {name: match.position for name, match in columns.items()}


def _no_header(path: Path, records: list[Record], layout: Layout) -> InputError:
    if not records:
        return InputError(f"{path} is empty.")
    remedy = heading_remedy(max(records[:MAX_TITLE_ROWS], key=_filled).cells)
    return InputError(f"{path} has no header that names {' and '.join(layout.required)}. {remedy}")


def _is_title(record: Record, layout: Layout) -> bool:
    """Above rows with no header. Words as many as the columns may be a header of another order."""
    fits = layout.least_width <= _filled(record) <= len(layout.spellings)
    return not fits and not _has_number(record)


def _filled(record: Record) -> int:
    return sum(map(bool, record.cells))


def _has_number(record: Record) -> bool:
    return any(cell[:1].isdigit() for cell in record.cells)


def _from_workbook(path: Path, layout: Layout) -> tuple[Sheet, list[Record]]:
    sheets = workbook.read_sheets(path)
    tables = [name for name, records in sheets.items() if layout.is_satisfied_by(records)]
    if len(tables) > 1:
        raise InputError(
            f"{path} has a table on each of {listed(tables)}. Hide all sheets but one."
        )
    name = tables[0] if tables else max(sheets, key=lambda name: len(sheets[name]), default="")
    sheet = Sheet(f"{path}, sheet {name}, row")
    if unread := [other for other, records in sheets.items() if other != name and len(records) > 1]:
        sheet.warnings.append(f"of {path.name}, sheet {name} was read, and not {listed(unread)}.")
    return sheet, sheets.get(name, [])


def _from_text(path: Path, layout: Layout, code_page: str | None) -> tuple[Sheet, list[Record]]:
    sheet, decoded = Sheet(f"{path}, line"), text.decode(path, code_page)
    if decoded.is_guessed and (word := re.search(r"\w*[^\x00-\x7f]+\w*", decoded.content)):
        sheet.warnings.append(
            f"{path.name} is not Unicode, and was read as Windows-1252. If {word[0][:40]!r} is "
            "misspelt, set data.encoding to its code page, such as cp1251, or save it as UTF-8."
        )
    lines = text.lines_of(decoded.content, path)
    delimiter = text.delimiter_of(lines, may_be_space=not layout.needs_header)
    return sheet, list(text.records(lines, delimiter, path))
