"""Reading and writing the pipeline's own JSON and CSV files, alike on every platform."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

# Ids and labels stay text: patient 007 is not patient 7.
TEXT_COLUMNS = ("item", "recording", "patient", "device", "label", "predicted")


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    """Replace `path` in one step, so that no reader sees half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def read_table(path: Path) -> pd.DataFrame:
    dtypes = dict.fromkeys(TEXT_COLUMNS, str)
    return pd.read_csv(path, dtype=dtypes, keep_default_na=False, na_values=[""])


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
