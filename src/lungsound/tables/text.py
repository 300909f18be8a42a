"""Turns a text file into lines of cells, however it was saved."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import chardet
import clevercsv

from lungsound.core.errors import InputError

MAX_BYTES = 50_000_000
MAX_LINE_CHARACTERS = 10_000
_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")
_LINES_SAMPLED = 20
# The space tells a comment from a spreadsheet's error, such as #VALUE!
_COMMENT = re.compile(r"#( |$)|\"?sep=", re.IGNORECASE)


class NotText(InputError):
    pass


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
    raw = path.read_bytes()
    # Without the padding, a last byte in a code page would pass for UTF-8 that was cut off.
    unicode = chardet.detect(
        raw + b"\n\n", max_bytes=MAX_BYTES, include_encodings=_UNICODE, no_match_encoding=None
    )["encoding"]
    text = raw.decode(unicode or code_page or "cp1252", errors="replace")
    if "\0" in text:
        raise NotText(f"{path} is not plain text. Save it as text in UTF-8.")
    return Text(re.sub("[\ufeff\u200b\x1a]", "", text), is_guessed=not unicode and not code_page)


def doubts_on_encoding(text: Text, path: Path) -> list[str]:
    if not text.is_guessed or not (word := re.search(r"\w{0,40}[^\x00-\x7f]+\w*", text.content)):
        return []
    return [
        f"{path.name} is not Unicode, and was read as Windows-1252. If {word[0][:40]!r} is "
        "misspelt, set data.encoding to its code page, such as cp1251, or save it as UTF-8."
    ]


def delimiter_of(lines: list[str], may_be_space: bool) -> str | None:
    """None is any run of white space. The last rows decide, since a title would mislead."""
    filled = [line for line in lines if line.strip()]
    sample = "".join((filled[1:] or filled)[-_LINES_SAMPLED:])
    candidates = [*"\t;,|", *" " * may_be_space]
    dialect = clevercsv.Detector().detect(sample, candidates, method="consistency")
    return dialect.delimiter if dialect and dialect.delimiter not in ("", " ") else None


def lines_of(text: str, path: Path) -> tuple[list[str], dict[int, str]]:
    """The lines, and the comments by number. These leave an empty line, to keep the numbering."""
    lines = re.split(r"\r\r\n|\r\n|\r|\n", text)
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(f"{path}, line {number}: over {MAX_LINE_CHARACTERS:,} characters.")
    comments = {n: line[2:] for n, line in enumerate(lines, 1) if _COMMENT.match(line)}
    return ["" if n in comments else f"{line}\n" for n, line in enumerate(lines, 1)], comments


def records(lines: list[str], delimiter: str | None, path: Path) -> Iterator[Record]:
    """Those with a filled cell. A cell in quotes may span lines."""
    if delimiter is None:
        for number, line in enumerate(lines, 1):
            if words := line.split():
                yield Record(number, [word.strip("\"'") for word in words])
        return
    reader, done = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:  # or a stray quote would swallow the rows after it
                raw = lines[done : reader.line_num]
                list(csv.reader(raw, delimiter=delimiter, skipinitialspace=True, strict=True))
                if sum(line.count(delimiter) >= len(cells) - 1 > 0 for line in raw) > 1:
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
