"""Turns the sheets of an xlsx file into rows of cells, as the spreadsheet shows them."""

import datetime
import re
import warnings
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from lungsound.core.errors import InputError
from lungsound.tables.text import Record, refuse_oversized

MAX_UNPACKED_BYTES = 100_000_000
UNCALCULATED = "#UNCALCULATED!"  # a formula that a program wrote and no spreadsheet has opened
_ERROR = re.compile(r"#(VALUE!|REF!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|#+)")


def value_in(cell: str, name: str) -> str:
    """A ValueError where a spreadsheet has left no value, but a formula or an error."""
    if cell == UNCALCULATED:
        raise ValueError(f"{name} is a formula with no value. Open and save the file")
    if _ERROR.fullmatch(cell):
        raise ValueError(f"{name} is the spreadsheet's error {cell}")
    return cell


def is_workbook(path: Path) -> bool:
    """By content, since exports are often misnamed. The second kind is xls, or encrypted."""
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(path: Path) -> dict[str, list[Record]]:
    """The visible sheets by name, each with its filled rows."""
    refuse_oversized(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path} unpacks to over {MAX_UNPACKED_BYTES:,} bytes, the limit for a "
                    "workbook. Save its table as CSV."
                )
        values, formulas = _load(path, values=True), _load(path, values=False)
    except (InputError, MemoryError):
        raise
    except Exception:  # damaged bytes can raise nearly anything in openpyxl
        raise InputError(
            f"{path} is damaged, protected by a password, or another kind of workbook than xlsx. "
            "Save it as xlsx or CSV."
        ) from None
    return {
        sheet.title: _records(sheet, formulas[sheet.title])
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    }


def _load(path: Path, values: bool) -> Any:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        return openpyxl.load_workbook(file, data_only=values, keep_links=False)


def _records(sheet: Any, formulas: Any) -> list[Record]:
    rows: dict[int, dict[int, str]] = defaultdict(dict)
    # iter_rows would create every cell up to the last one with a style: up to a million rows.
    for (row, column), cell in sheet._cells.items():
        if cell.value is not None:
            rows[row][column] = _shown(cell.value, cell.number_format)
        elif cell.data_type == "n" and formulas.cell(row, column).data_type == "f":
            rows[row][column] = UNCALCULATED
    for merged in sheet.merged_cells.ranges:  # such as a patient's id beside all of their rows
        if text := rows.get(merged.min_row, {}).get(merged.min_col):
            for row in rows.keys() & range(merged.min_row, merged.max_row + 1):
                rows[row][merged.min_col] = text
    width = max((max(cells) for cells in rows.values()), default=0)
    return [
        Record(row, [cells.get(column, "") for column in range(1, width + 1)])
        for row, cells in sorted(rows.items())
        if any(cells.values())
    ]


def _shown(value: Any, number_format: str) -> str:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        if "s" in number_format.lower() or seconds:
            return f"{minutes:.0f}:{seconds:09.6f}"
        # Excel takes a typed 1:05 for hours and minutes, and shows it as typed.
        return "{:.0f}:{:02.0f}".format(*divmod(minutes, 60))
    if isinstance(value, int | float) and not isinstance(value, bool):
        digits = len(number_format) if re.fullmatch("0+", number_format) else 0
        return f"{value:.15g}".zfill(digits)
    return str(value).strip()
