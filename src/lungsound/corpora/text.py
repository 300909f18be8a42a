"""Turns a text file into lines of cells, however it was saved."""

import codecs
import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lungsound.errors import InputError

MAX_BYTES = 50_000_000
MAX_LINE_CHARACTERS = 10_000
DELIMITERS = ("\t", ";", ",", "|", None)  # None is any run of white space
# The space tells a comment from a spreadsheet's error, such as #VALUE!
_COMMENT = re.compile(r"#( |$)|\"?sep=", re.IGNORECASE)


class Record(NamedTuple):
    number: int  # of its first line, from 1
    cells: list[str]


class Text(NamedTuple):
    content: str
    is_guessed: bool  # no Unicode, so it was read as Windows-1252


def refuse_oversized(path: Path) -> None:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES:,} bytes for a table.")


def decode(path: Path, code_page: str | None = None) -> Text:
    """`code_page` applies to a file that is neither UTF-8 nor UTF-16."""
    refuse_oversized(path)
    raw, is_guessed = path.read_bytes(), False
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    elif b"\0" in raw[:2]:
        text = raw.decode("utf-16-le" if raw[0] else "utf-16-be", errors="replace")
    else:
        try:
            text = raw.decode("utf-8")
        except UnicodeDecodeError:
            text, is_guessed = raw.decode(code_page or "cp1252", errors="replace"), not code_page
    if "\0" in text:
        raise InputError(f"{path} is not plain text. Save it as text in UTF-8.")
    return Text(re.sub("[\ufeff\u200b\x1a]", "", text), is_guessed)


def lines_of(text: str, path: Path) -> list[str]:
    """Comments are emptied and not removed, so that lines keep their numbers."""
    lines = re.split(r"\r\r\n|\r\n|\r|\n", text)
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(f"{path}, line {number}: over {MAX_LINE_CHARACTERS:,} characters.")
    return ["" if _COMMENT.match(line) else f"{line}\n" for line in lines]


def split_line(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip("\"'") for cell in line.split()]
    return _cleaned(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))


def records(lines: list[str], delimiter: str | None, path: Path) -> Iterator[Record]:
    """Those with a filled cell. A cell in quotes may span lines."""
    if delimiter is None:
        yield from (
            Record(n, c) for n, line in enumerate(lines, 1) if (c := split_line(line, None))
        )
        return
    reader, done = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:  # or a stray quote would swallow the rows after it
                own = lines[done : reader.line_num]
                list(csv.reader(own, delimiter=delimiter, skipinitialspace=True, strict=True))
                if sum(line.count(delimiter) >= len(cells) - 1 > 0 for line in own) > 1:
                    raise csv.Error  # whole rows between two ditto marks
            if any(cells := _cleaned(cells)):
                yield Record(done + 1, cells)
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f'{path}, line {done + 1}: a quote (") is not closed in its row.'
        ) from None


def _cleaned(cells: list[str]) -> list[str]:
    """'007 and ="007" are how a spreadsheet is told to keep text."""
    stripped = (cell.strip().strip("'") for cell in cells)
    return [c[2:-1] if c.startswith('="') and c.endswith('"') else c for c in stripped]
