"""Checks a table's columns of times against its audio, and finds those that were overlooked."""

import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from lungsound.audio.header import Header
from lungsound.core.errors import InputError
from lungsound.core.names import words
from lungsound.corpora.advice import column_rule, columns_setting
from lungsound.corpora.params import DataParams
from lungsound.corpora.sheets import cells
from lungsound.corpora.sheets.headings import REWORDED, unit_of
from lungsound.corpora.sheets.layout import TIMES, Layout
from lungsound.corpora.sheets.sheet import Row, Sheet
from lungsound.corpora.sheets.spans import span_of
from lungsound.corpora.table.columns import is_filled

ROWS_SAMPLED = 200
_MOST_COLUMNS, _MOST_PAIRS_NAMED = 300, 3
_FITTING_SHARE = 0.6
_LEAST_USUAL_SECONDS = 0.2  # in a guessed unit, or any two measures would fit as milliseconds
_RANGE = re.compile(r" ?(?:-|\N{EN DASH}|to) ?|, ")
_DATE = re.compile(r"\d{1,4}([./-])\w{1,4}\1\d{1,4}\b.*")

Heard = Sequence[tuple[Row, Header]]  # some rows, each with a file of its own
Pair = tuple[str, str, list[str]]  # two headings, and the rules that would make them the times


def settle_with_audio(sheet: Sheet, heard: Heard, layout: Layout, params: DataParams) -> list[str]:
    """Gives up columns that only had the heading of a time, and warns of any that may be times.

    Where the table's times do not fit the audio, it returns rules of `data.columns` that do.
    """
    named = [name for name in ("start", "end") if is_filled(sheet, name)]
    if not heard or (named and any(_fits(row, sheet, header) for row, header in heard)):
        return []
    pairs = list(_pairs(sheet, heard))
    own = {sheet.headings[name] for name in named}
    mending = next((rules for *headings, rules in pairs if own & {*headings}), [])
    if named and (layout.chosen.keys() & named or not _are_no_times(sheet, named, bool(mending))):
        return mending or [f"{name} =" for name in named]
    for name in named:
        sheet.warnings.append(
            f"the column {sheet.headings[name]!r} holds no times within the audio, and is not used."
        )
        sheet.release(name)
    if "start" not in layout.chosen:
        _refuse_overlooked_start(sheet, pairs, params)
        sheet.warnings += [
            f"each row labels its whole file, but {a!r} and {b!r} could be times within it. If "
            f"they are, add {columns_setting(params, *rules)}"
            for a, b, rules in pairs[:_MOST_PAIRS_NAMED]
        ]
        sheet.warnings += [
            f"each row labels its whole file, but {heading!r} could be times within it. If it is, "
            "put them in two columns, start and end."
            for heading in _ranges(sheet, heard)
        ]
    return []


def _fits(row: Row, sheet: Sheet, header: Header) -> bool:
    with suppress(ValueError):
        if span := span_of(row, sheet, header.rate):
            cells.check_span(*span, header.seconds)
            return True
    return False


def _are_no_times(sheet: Sheet, named: list[str], fit_otherwise: bool) -> bool:
    """Such as the date of an illness's onset, or Tmax for the height of a fever."""
    filled = [text for name in named for text in sheet.column(name) if not cells.is_missing(text)]
    if all(map(_DATE.fullmatch, filled)) or all(sheet.ranks[name] >= REWORDED for name in named):
        return True
    is_alone = len(named) == 1 and not fit_otherwise
    return is_alone and not {"start", "begin", "end"} & {*words(sheet.headings[named[0]])}


def _refuse_overlooked_start(sheet: Sheet, pairs: list[Pair], params: DataParams) -> None:
    for heading, cell in zip(sheet.other_headings, sheet.rows[0].others, strict=True):
        if {"start", "begin"} & {*words(heading)} and re.fullmatch(r"\d+([.,:]\d+)?", cell):
            reading = [columns_setting(params, *rules) for a, _, rules in pairs if a == heading]
            raise InputError(
                f"{sheet.place} {sheet.rows[0].number}: the column {heading!r} looks like start. "
                + "".join(f"If it is, add {own}. " for own in reading[:1])
                + f"To label whole files, add {columns_setting(params, 'start =')}"
            )


def _pairs(sheet: Sheet, heard: Heard) -> Iterator[Pair]:
    """Neighbouring columns first."""
    columns = {h: [row.others[n] for row, _ in heard] for n, h in enumerate(sheet.other_headings)}
    for name in (name for name in TIMES if name in sheet.headings):
        columns[sheet.headings[name]] = [row.cells[name] for row, _ in heard]
    numbers = {h: own for h in columns if np.isfinite(own := _numbers(columns[h])).any()}
    headings = list(numbers)[:_MOST_COLUMNS]
    seconds, rates = np.array([(header.seconds, header.rate) for _, header in heard]).T
    places = sorted(itertools.permutations(range(len(headings)), 2), key=lambda p: abs(p[1] - p[0]))
    for a, b in ((headings[i], headings[j]) for i, j in places):
        is_length = re.search(r"dur|len", b.lower()) is not None
        start, end = numbers[a], numbers[b] + numbers[a] * is_length
        vary = len(heard) < 3 or min(len(set(columns[a])), len(set(columns[b]))) > 1
        for unit, factor in (
            {"s": 1, "ms": 0.001, "samples": 1 / rates} if vary else {"s": 1}
        ).items():
            least = cells.MIN_CYCLE_SECONDS if unit == "s" else _LEAST_USUAL_SECONDS
            if _could_be_times(start * factor, end * factor, seconds, least):
                names = {"start": a, "duration" if is_length else "end": b}
                yield a, b, [_rule(name, heading, unit) for name, heading in names.items()]
                break


def _ranges(sheet: Sheet, heard: Heard) -> Iterator[str]:
    """The headings of columns with two times in a cell, such as 0.5-2."""
    seconds = np.array([header.seconds for _, header in heard])
    for n, heading in enumerate(sheet.other_headings):
        parts = [_RANGE.split(row.others[n].strip("[]() s"), 1) for row, _ in heard]
        start, end = (_numbers([own[k] if own[1:] else "" for own in parts]) for k in (0, 1))
        if _could_be_times(start, end, seconds, cells.MIN_CYCLE_SECONDS):
            yield heading


def _could_be_times(start: np.ndarray, end: np.ndarray, seconds: np.ndarray, least: float) -> bool:
    given = np.isfinite(start) & np.isfinite(end)
    fits = (start >= 0) & (start < end) & (end <= seconds + cells.END_TOLERANCE_SECONDS)
    if not fits.any() or fits.sum() < _FITTING_SHARE * given.sum():
        return False
    return bool(np.median((end - start)[fits]) >= least)


def _numbers(column: list[str]) -> np.ndarray:
    numbers = np.full(len(column), np.nan)
    for n, text in enumerate(column):
        with suppress(ValueError):
            numbers[n] = cells.parse_seconds(text, "")
    return numbers


def _rule(name: str, heading: str, unit: str) -> str:
    is_plain = unit == "s" and not unit_of(heading)
    return column_rule(name if is_plain else f"{name} ({unit})", heading)
