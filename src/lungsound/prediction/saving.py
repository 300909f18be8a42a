"""`--out`: a study's tables as one workbook or JSON object, or one of them as a CSV file."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from lungsound.core.files import replacing, write_text
from lungsound.core.tables import write_table
from lungsound.prediction.printing import json_lines

MOST_ROWS = 1_000_000  # of a sheet; the rest go on to another
WIDEST = 60  # letters of a column


def save_tables(path: Path, tables: Mapping[str, pd.DataFrame], chosen: str) -> None:
    """`chosen` is the one for a CSV file."""
    if path.suffix.lower() == ".csv":
        write_table(path, tables[chosen])
    elif path.suffix.lower() == ".json":
        lists = (
            f"{json.dumps(name)}: [\n" + ",\n".join(json_lines(table)) + "\n]"
            for name, table in tables.items()
        )
        write_text(path, "{\n" + ",\n".join(lists) + "\n}\n")
    else:
        _save_workbook(path, tables)


def _save_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)

    def cell(value: object) -> object:
        """Text stays text, where openpyxl would make a formula of =1+1 and an error of #N/A."""
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(book.worksheets[-1], value)
        text.data_type = "s"
        return text

    for name, table in tables.items():
        for part, first in enumerate(range(0, max(len(table), 1), MOST_ROWS), 1):
            sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
            sheet.freeze_panes = "B2"
            for n, (heading, column) in enumerate(table.head(1000).items(), 1):
                width = max(len(str(value)) for value in [heading, *column])
                sheet.column_dimensions[get_column_letter(n)].width = min(width + 2, WIDEST)
            rows = table[first : first + MOST_ROWS].astype(object).to_numpy().tolist()
            for row in [list(table), *rows]:
                sheet.append(list(map(cell, row)))
    with replacing(path) as partial:
        book.save(partial)
