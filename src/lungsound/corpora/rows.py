"""Reads a CSV, TSV, text or xlsx file as rows with named columns."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lungsound.corpora import text, workbook
from lungsound.corpora.cells import folded, letters
from lungsound.corpora.headings import Match, Spellings, matches
from lungsound.corpora.text import Record
from lungsound.errors import InputError, listed

MAX_TITLE_ROWS = 30
_LINES_SAMPLED = 200


@dataclass(frozen=True)
class Layout:
    spellings: Spellings  # in the order of a file without a header
    required: Sequence[str]
    # Where a header is needed: the user's heading for a column, or None to ignore the column.
    chosen: Mapping[str, str | None] | None = None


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
    _faults: dict[str, dict[int, None]] = field(default_factory=lambda: defaultdict(dict))

    def blame(self, number: int, cause: str) -> None:
        self._faults[cause][number] = None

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
        return [f"{self.place} {listed(sorted(rows))}: {cause}." for cause, rows in by_row]


def read_sheet(path: Path, layout: Layout, code_page: str | None = None) -> Sheet:
    """A header may have a title above it, and may be repeated further down."""
    sheet, records = (
        _from_workbook(path, layout)
        if workbook.is_workbook(path)
        else _from_text(path, layout, code_page)
    )
    counts = [_named(record.cells, layout) for record in records[: MAX_TITLE_ROWS + 1]]
    if any(counts):
        first = counts.index(max(counts))
        above, header, records = records[:first], records[first], records[first + 1 :]
        for record in above:
            if _filled(record) >= max(3, _filled(header)) and _has_number(record):
                sheet.blame(record.number, "it looks like data, but is above the header")
        positions = _read_header(sheet, header, layout)
        headings, width = header.cells, len(header.cells)
    elif layout.chosen is None:
        positions = {name: position for position, name in enumerate(layout.spellings)}
        headings, width = [], len(positions)
        records = list(itertools.dropwhile(lambda record: _is_title(record, layout), records))
    else:
        raise _no_header(path, records, layout)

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


def _is_title(record: Record, layout: Layout) -> bool:
    """Above rows with no header. Words as many as the columns may be a header of another order."""
    fits = len(layout.required) <= _filled(record) <= len(layout.spellings)
    return not fits and not _has_number(record)


def _filled(record: Record) -> int:
    return sum(map(bool, record.cells))


def _has_number(record: Record) -> bool:
    return any(cell[:1].isdigit() for cell in record.cells)


def _from_workbook(path: Path, layout: Layout) -> tuple[Sheet, list[Record]]:
    sheets = workbook.read_sheets(path)
    tables = [
        name
        for name, records in sheets.items()
        if any(
            _matches(record.cells, layout).keys() >= set(layout.required)
            for record in records[: MAX_TITLE_ROWS + 1]
        )
    ]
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
    sample = [line for line in lines if line.strip()][:_LINES_SAMPLED]
    wordy = [line for line in sample[: MAX_TITLE_ROWS + 1] if re.search(r"[^\W\d]", line)]

    def merit(delimiter: str | None) -> tuple[float, int]:
        """That it reveals a header, or else that it gives rows of the right width."""
        named = max((_named(text.split_line(line, delimiter), layout) for line in wordy), default=0)
        widths = [len(text.split_line(line, delimiter)) for line in sample]
        if named and delimiter:
            return named, 0
        if layout.chosen is not None:  # spaces may also lie within headings
            return bool(named), sum(width > 1 for width in widths) if delimiter else 0
        full, least = len(layout.spellings), len(layout.required)
        return 0, sum(2 * (width >= full) + (width >= least) for width in widths)

    return sheet, list(text.records(lines, max(text.DELIMITERS, key=merit), path))


def _matches(cells: list[str], layout: Layout) -> dict[str, list[Match]]:
    found = matches(cells, layout.spellings)
    for name, heading in (layout.chosen or {}).items():
        own = [n for n, cell in enumerate(cells) if heading and folded(cell) == folded(heading)]
        found = {k: [m for m in v if m.position not in own] for k, v in found.items()}
        found[name] = [Match(0, n, _unit_of(cells[n])) for n in own]
    return {name: own for name, own in found.items() if own}


def _unit_of(heading: str) -> str:
    return letters(re.split(r"[\W_]+", heading.strip(" )]"))[-1])


def _named(cells: list[str], layout: Layout) -> int:
    """How many columns a header names; 0 for any other row."""
    count = len(_matches(cells, layout))
    return count if count >= 2 else 0


def _read_header(sheet: Sheet, header: Record, layout: Layout) -> dict[str, int]:
    found, faults = _matches(header.cells, layout), []
    chosen = {name: heading for name, heading in (layout.chosen or {}).items() if heading}
    for name in layout.spellings:
        if len(own := found.get(name, [])) > 1:
            candidates = " and ".join(repr(header.cells[match.position]) for match in own)
            faults.append(f"{candidates} could each be {name}")
        elif own:
            sheet.headings[name], sheet.units[name] = header.cells[own[0].position], own[0].unit
        elif name in layout.required or name in chosen:
            faults.append(f"the header lacks {chosen.get(name, name)}")
    if faults:
        remedy = "" if layout.chosen is None else f" {_heading_remedy(header.cells)}"
        raise InputError(f"{sheet.place} {header.number}: {'; '.join(faults)}.{remedy}")
    return {name: own[0].position for name, own in found.items()}


def _no_header(path: Path, records: list[Record], layout: Layout) -> InputError:
    if not records:
        return InputError(f"{path} is empty.")
    widest = max(records[:MAX_TITLE_ROWS], key=_filled)
    return InputError(
        f"{path} has no header that names {' and '.join(layout.required)}. "
        + _heading_remedy(widest.cells)
    )


def _heading_remedy(cells: list[str]) -> str:
    return (
        f"Its headings are {listed([repr(cell[:40]) for cell in cells if cell], 30)}. Rename one, "
        "or say which is which, as in -S \"data.columns=['label = My heading']\"."
    )
