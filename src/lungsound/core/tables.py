"""Reading and writing the pipeline's own CSV files."""

import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from lungsound.core.files import write_text

# Ids and labels stay text: patient 007 is not patient 7.
TEXT_COLUMNS = (
    "item", "recording", "patient", "device", "label", "predicted", "checksum", "published_id",
    "copy_group", "place", "reason",
)  # fmt: skip
# Text that a spreadsheet would run as a formula, and such text once it has been marked.
_FORMULA = re.compile(r"'*(?![+-]*[\d.]*$)[=+\-@\t\r]")


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_text(path, as_csv(table))


def as_csv(table: pd.DataFrame, header: bool = True) -> str:
    """A user's text that looks like a formula gets an apostrophe, which `read_table` takes off."""
    safe = _with_formulas_changed(table, marked)
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def marked(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unmarked(text: str) -> str:
    return text.removeprefix("'") if _FORMULA.match(text) else text


def read_table(path: Path, is_wanted: Callable[[str], bool] | None = None) -> pd.DataFrame:
    dtypes = dict.fromkeys(TEXT_COLUMNS, "str") | {"channel": "Int64"}
    table = pd.read_csv(
        path, dtype=dtypes, usecols=is_wanted, keep_default_na=False, na_values=[""]
    )
    return _with_formulas_changed(table, unmarked)


def _with_formulas_changed(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    changes = {
        name: changed
        for name, column in table.items()
        if not pd.api.types.is_numeric_dtype(column)
        and (changed := {v: change(v) for v in column.unique() if _FORMULA.match(str(v))})
    }
    return table.replace(changes) if changes else table
