"""Reads a CSV, TSV, text or xlsx file as rows with named columns."""

import itertools
from pathlib import Path

import pandas as pd

from lungsound.core.errors import InputError, listed
from lungsound.tables import text, workbook
from lungsound.tables.header import MAX_TITLE_ROWS, HeaderError, Layout, with_numbers
from lungsound.tables.sheet import Row, Sheet
from lungsound.tables.text import Record


def read_sheet(path: Path, layout: Layout, code_page: str | None = None) -> Sheet:
    sheet, records = read_records(path, layout, code_page)
    if not layout.needs_header or layout.header_among(records) is not None:
        return fill_sheet(sheet, records, layout)
    if not records:
        raise InputError(f"{path} is empty.")
    index = records.index(max(records[:MAX_TITLE_ROWS], key=_filled))
    if not layout.matches(records[index].cells):
        message = f"{path} has no header that names {' and '.join(layout.required)}."
        raise HeaderError(message, records[index:])
    return fill_sheet(sheet, records, layout, index)


def read_records(path: Path, layout: Layout, code_page: str | None) -> tuple[Sheet, list[Record]]:
    """A sheet without rows, and the lines to fill it with."""
    if workbook.is_workbook(path):
        return _from_workbook(path, layout)
    return _from_text(path, layout, code_page)


def records_of(frame: pd.DataFrame) -> list[Record]:
    """Its header, and its rows from 1."""
    rows = [frame.columns, *frame.astype(object).where(frame.notna(), "").to_numpy()]
    return [Record(n, list(map(str, row))) for n, row in enumerate(rows)]


def fill_sheet(
    sheet: Sheet, records: list[Record], layout: Layout, index: int | None = None
) -> Sheet:
    """A header, whose `index` may be known, may have a title above it and be repeated below."""
    if (index := layout.header_among(records) if index is None else index) is not None:
        positions, headings = _read_header(sheet, records, index, layout), records[index].cells
        records, width = records[index + 1 :], len(headings)
    else:
        positions = {name: position for position, name in enumerate(layout.spellings)}
        headings, width = [], len(positions)
        records = without_title(records, layout.least_width, width)

    taken = {*positions.values(), *layout.ignored_in(headings)}
    taken |= {
        n
        for n, h in enumerate(headings)
        if not h and not any(any(c[n : n + 1]) for _, c in records)
    }
    names = with_numbers(headings)
    others = [n for n, name in enumerate(names) if name and n not in taken]
    sheet.other_headings = [names[n] for n in others]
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


def without_title(records: list[Record], least: int, most: int) -> list[Record]:
    """Of rows with no header. Words as many as the columns may be a header of another order."""

    def is_title(record: Record) -> bool:
        return not least <= _filled(record) <= most and not _has_number(record)

    return list(itertools.dropwhile(is_title, records))


def _read_header(sheet: Sheet, records: list[Record], index: int, layout: Layout) -> dict[str, int]:
    """Each column's position."""
    header = records[index]
    for record in records[:index]:
        if _filled(record) >= max(3, _filled(header)) and _has_number(record):
            sheet.blame(record.number, "it looks like data, but is above the header")
    try:
        columns = layout.columns(header.cells)
    except ValueError as fault:
        place = f"{sheet.place} {header.number}" if header.number else sheet.place.rsplit(",", 1)[0]
        raise HeaderError(f"{place}: {fault}", records[index:]) from None
    for name, match in columns.items():
        sheet.headings[name] = with_numbers(header.cells)[match.position]
        sheet.units[name], sheet.ranks[name] = match.unit, match.rank
    return {name: match.position for name, match in columns.items()}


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
    sheet.doubts_on_encoding = text.doubts_on_encoding(decoded, path)
    lines, comments = text.lines_of(decoded.content, path)
    delimiter = text.delimiter_of(lines, may_be_space=not layout.needs_header)
    records = list(text.records(lines, delimiter, path))
    hidden = [Record(n, [c.strip() for c in line.split(delimiter)]) for n, line in comments.items()]
    if (index := layout.header_among(records)) is not None and delimiter:
        header = records[index]
        for number, cells in hidden:
            if number > header.number and len(cells) >= _filled(header):
                sheet.note(
                    number, "it looks like a row, but is left out since '# ' opens a comment"
                )
    elif layout.needs_header and (index := layout.header_among(hidden)) is not None:
        records = sorted([*records, hidden[index]])  # as NumPy writes a header
    return sheet, records
