"""Reading and writing the pipeline's own JSON and CSV files, alike on every platform."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

# Ids and labels stay text: patient 007 is not patient 7.
TEXT_COLUMNS = ("item", "recording", "patient", "device", "label", "predicted", "checksum")
# Text that a spreadsheet would run as a formula, and such text once it has been marked.
_FORMULA = re.compile(r"'*(?![+-]*[\d.]*$)[=+\-@\t\r]")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` in one step, so that no reader sees half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    with replacing(path) as file:
        file.write(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_json(path: Path, value: Any) -> None:
    write_text(path, json_text(value))


def json_text(value: Any) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_text(path, as_csv(table))


def as_csv(table: pd.DataFrame, header: bool = True) -> str:
    """A user's text that looks like a formula gets an apostrophe, which `read_table` takes off."""
    marked = _with_formulas_changed(table, lambda text: f"'{text}")
    return marked.to_csv(index=False, header=header, lineterminator="\n")


def read_table(path: Path, is_wanted: Callable[[str], bool] | None = None) -> pd.DataFrame:
    dtypes = dict.fromkeys(TEXT_COLUMNS, "str") | {"channel": "Int64"}
    table = pd.read_csv(
        path, dtype=dtypes, usecols=is_wanted, keep_default_na=False, na_values=[""]
    )
    return _with_formulas_changed(table, lambda text: text.removeprefix("'"))


def _with_formulas_changed(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    changes = {
        name: own
        for name, column in table.items()
        if not pd.api.types.is_numeric_dtype(column)
        and (own := {v: change(v) for v in column.unique() if _FORMULA.match(str(v))})
    }
    return table.replace(changes) if changes else table


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
