"""Checks a table's columns of times against its audio."""

import re
from collections.abc import Sequence
from contextlib import suppress

from lungsound.audio.header import Header
from lungsound.core.errors import InputError, listed
from lungsound.core.names import words
from lungsound.corpora.advice import CHOOSING_COLUMNS, setting
from lungsound.corpora.sheets import cells
from lungsound.corpora.sheets.headings import GUESSED
from lungsound.corpora.sheets.layout import Layout
from lungsound.corpora.sheets.sheet import Row, Sheet
from lungsound.corpora.sheets.spans import span_of
from lungsound.corpora.table.columns import is_filled

ROWS_SAMPLED = 200
_DATE = re.compile(r"\d{1,4}([./-])\w{1,4}\1\d{1,4}\b.*")
_NUMBER = re.compile(r"\d+([.,:]\d+)*")
_RANGE = re.compile(r"[\[(]?\d[\d.:]*\s*(-|, |to )\s*\d[\d.:]*[\])]?")


def settle_with_audio(sheet: Sheet, heard: Sequence[tuple[Row, Header]], layout: Layout) -> None:
    """Gives up columns that only had the heading of a time. `heard` are rows with their files."""
    named = [name for name in ("start", "end") if is_filled(sheet, name)]
    if not heard or (named and any(_fits(row, sheet, header) for row, header in heard)):
        return
    if named and (layout.chosen.keys() & named or not _are_no_times(sheet, named)):
        return  # its rows will be blamed
    for name in named:
        sheet.warnings.append(
            f"the column {sheet.headings[name]!r} holds no times within the audio, and is not used."
        )
        sheet.release(name)
    if "start" in layout.chosen:
        return
    first = list(zip(sheet.other_headings, sheet.rows[0].others, strict=True))
    numbers = [heading for heading, cell in first if _NUMBER.fullmatch(cell)]
    if starts := [heading for heading in numbers if {"start", "begin"} & {*words(heading)}]:
        raise InputError(
            f"{sheet.place} {sheet.rows[0].number}: the column {starts[0]!r} may hold times, but "
            f"is not known as start. {CHOOSING_COLUMNS}. To label whole files, add "
            f"{setting('columns', 'start =')}"
        )
    ranges = [heading for heading, cell in first if _RANGE.fullmatch(cell)]
    if ranges or len(numbers) + is_filled(sheet, "duration") > 1:
        sheet.warnings.append(
            "each row labels its whole file, and these columns of numbers are not read: "
            f"{listed(list(map(repr, numbers + ranges)))}. data.columns says which column is which."
        )


def _fits(row: Row, sheet: Sheet, header: Header) -> bool:
    with suppress(ValueError):
        if span := span_of(row, sheet, header.rate):
            cells.check_span(*span, header.seconds)
            return True
    return False


def _are_no_times(sheet: Sheet, named: list[str]) -> bool:
    """Such as the date of an illness's onset, or Tmax for the height of a fever."""
    filled = [text for name in named for text in sheet.column(name) if not cells.is_missing(text)]
    if all(map(_DATE.fullmatch, filled)):
        return True
    if any(sheet.units[name] for name in named):
        return False
    is_alone = len(named) == 1 and not is_filled(sheet, "duration")
    return all(sheet.ranks[name] == GUESSED for name in named) or (
        is_alone and not {"start", "begin", "end"} & {*words(sheet.headings[named[0]])}
    )
