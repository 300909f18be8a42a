"""Reads small delimited text files, however they were saved."""

import codecs
import csv
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lungsound.errors import InputError

MAX_BYTES = 20_000_000
MAX_LINE_CHARACTERS = 10_000
MAX_TITLE_LINES = 10
MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "?", "#n/a"}
_DELIMITERS = ("\t", ";", ",", "|", None)  # None is any run of white space
# The space tells a comment from a spreadsheet's error, such as #VALUE!
_COMMENT = re.compile(r"#( |$)|sep=", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    place: str  # the file and line, for messages
    cells: dict[str, str]
    surplus: int  # filled cells beyond the known columns of a file without a header

    def values(self) -> dict[str, str]:
        if self.surplus:
            raise ValueError(f"it has {self.surplus} more values than {', '.join(self.cells)}")
        return self.cells


def read_rows(path: Path, columns: Mapping[str, Sequence[str]], required: int) -> list[Row]:
    """The file's rows, by column name.

    `columns` maps each name, in the order of a file without a header, to its other usual names.
    A header, which may have a title above it, must name the first `required` of them.
    """
    lines = [(n, line) for n, line in enumerate(_decode(path).splitlines(), 1) if line.strip()]
    for number, line in lines:
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(f"{path}, line {number}: over {MAX_LINE_CHARACTERS:,} characters.")
    lines = [(n, line) for n, line in lines if not _COMMENT.match(line)]
    delimiter = max(
        _DELIMITERS,
        key=lambda d: (
            sum(len(_split(line, d)) >= len(columns) for _, line in lines[:200]) * 2
            + sum(len(_split(line, d)) >= required for _, line in lines[:200])
        ),
    )
    rows = [(n, cells) for n, line in lines if any(cells := _split(line, delimiter))]

    positions = {name: index for index, name in enumerate(columns)}
    has_header = False
    for index, (number, cells) in enumerate(rows[: MAX_TITLE_LINES + 1]):
        named = _named_positions(cells, columns)
        if len(named) >= 2:
            if absent := [name for name in list(columns)[:required] if name not in named]:
                raise InputError(f"{path}, line {number}: the header lacks {', '.join(absent)}.")
            positions, has_header, rows = named, True, rows[index + 1 :]
            break
    return [
        Row(
            f"{path}, line {number}",
            {name: _cell(cells, positions.get(name)) for name in columns},
            0 if has_header else sum(map(bool, cells[len(columns) :])),
        )
        for number, cells in rows
    ]


def parse_number(text: str, name: str) -> float:
    """A finite number with a decimal point or comma."""
    if _NUMBER.fullmatch(text) and math.isfinite(number := float(text.replace(",", "."))):
        return number
    raise ValueError(f"{name} is {text[:40]!r}, which is not a number" if text else f"no {name}")


def parse_optional_number(text: str, name: str) -> float | None:
    return None if text.lower() in MISSING else parse_number(text, name)


def parse_flag(text: str, name: str) -> bool:
    if re.fullmatch(r"1([.,]0*)?|true|yes", text, re.IGNORECASE):
        return True
    if re.fullmatch(r"0([.,]0*)?|false|no", text, re.IGNORECASE):
        return False
    raise ValueError(f"{name} is {text[:40]!r}, which is not 0 or 1" if text else f"no {name}")


def _decode(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES:,} bytes for a text file.")
    raw = path.read_bytes()
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    elif b"\0" in raw[:2]:
        text = raw.decode("utf-16-le" if raw[0] else "utf-16-be", errors="replace")
    else:
        try:
            text = raw.decode("utf-8")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not plain text. Save it as tab-separated text.")
    return re.sub("[\ufeff\u200b\x1a]", "", text)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip("\"'") for cell in line.split()]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells]


def _named_positions(cells: list[str], columns: Mapping[str, Sequence[str]]) -> dict[str, int]:
    # "Start time (s)" and "start_time" are one name.
    plain = [re.sub(r"\(.*\)|\[.*\]|[^a-z]", "", cell.lower()) for cell in cells]
    return {
        name: plain.index(found[0])
        for name, others in columns.items()
        if (found := [spelling for spelling in (name, *others) if spelling in plain])
    }


def _cell(cells: list[str], position: int | None) -> str:
    return cells[position] if position is not None and position < len(cells) else ""
