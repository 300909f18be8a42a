"""Whose each recording is, and of which visit and site, by a pattern in its path or by a table."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.names import id_key
from lungsound.corpora.table.columns import SPELLINGS
from lungsound.prediction.request import short_names
from lungsound.tables import cells
from lungsound.tables.header import Layout
from lungsound.tables.path_matching import Matching, Name, is_foreign, name_of
from lungsound.tables.patient_ids import patients_in_names
from lungsound.tables.patterns import (
    EXAMPLE,
    FIELDS,
    PATIENT,
    SITE,
    VISIT,
    checked_pattern,
    field_by_pattern,
    ids_by_pattern,
    spelt_alike,
)
from lungsound.tables.reader import fill_sheet, read_sheet, records_of
from lungsound.tables.sheet import Row, Sheet

# A header is known by two of its headings, so a label's may stand in for the file's.
_SPELLINGS = {name: SPELLINGS[name] for name in ("audio", PATIENT, "label")}
_LAYOUT = Layout(_SPELLINGS | {VISIT: ("timepoint",), SITE: ("chestsite",)}, (PATIENT,), True)
_HEADINGS = "A table of patients needs the headings file and patient."


class Owner(NamedTuple):
    patient: str
    visit: str | None = None
    site: str | None = None


def patients_of(
    files: Sequence[Path],
    given: Sequence[Any],
    pattern: str | None,
    table: Any,
    warn: Callable[[str], None],
) -> dict[Path, Owner]:
    """Of those `files` that have an id. They were found at the paths `given`."""
    folders = [path for text in given if (path := Path(os.path.expanduser(text))).is_dir()]
    # As for data.pattern, a name is the path within the folder that was given.
    shortened = short_names([*files, *(folder / "a file" for folder in folders)])
    names = {file: shortened[file] for file in files}
    try:
        pattern = None if pattern is None else checked_pattern(str(pattern))
    except ValueError as fault:
        raise InputError(f"pattern is {pattern!r}, but {fault}.") from None
    if table is None and pattern is None:
        raise InputError(
            f"a summary of patients needs their ids. Say where a path such as {names[files[0]]} "
            f'holds the id, as in --pattern "{EXAMPLE}", or give a table with --patients.'
        )
    found = {name: field_by_pattern(pattern, names, name) if pattern else {} for name in FIELDS}
    if table is None:
        source = f"the pattern {pattern}"
        found[PATIENT] = ids_by_pattern(str(pattern), names, "pattern")
    elif "audio" in (sheet := _read(table)).headings:
        source, rows = _source(sheet), _by_files(sheet, files, warn)
        for name in sheet.headings.keys() & FIELDS:
            texts = {file: " ".join(row.cells[name].split()) for file, row in rows.items()}
            found[name] = {file: text for file, text in texts.items() if not cells.is_missing(text)}
    else:
        source, found[PATIENT] = _source(sheet), _by_ids(sheet, names, pattern)
    if lacking := [names[file] for file in files if file not in found[PATIENT]]:
        if not found[PATIENT]:
            raise InputError(f"{source} names no patient for {listed(lacking)}.")
        warn(f"{source} names no patient for {listed(lacking, 50)}. They are labelled without one.")
    ids, visits, sites = (spelt_alike(found[name], names) for name in FIELDS)
    return {file: Owner(ids[file], visits.get(file), sites.get(file)) for file in ids}


def _source(sheet: Sheet) -> str:
    return sheet.place.rpartition(",")[0]


def _read(table: Any) -> Sheet:
    if isinstance(table, pd.DataFrame):
        if not _LAYOUT.is_satisfied_by(records := records_of(table)):
            raise InputError(f"patients has the columns {listed(list(table))}. {_HEADINGS}")
        return fill_sheet(Sheet("patients, row"), records, _LAYOUT)
    if not isinstance(table, str | os.PathLike):
        raise InputError("patients must be a table's path, or a DataFrame.")
    if not (path := Path(os.path.expanduser(table))).is_file():
        raise InputError(f"there is no table of patients at {path}.")
    try:
        return read_sheet(path, _LAYOUT)
    except InputError as fault:
        raise InputError(f"{fault} {_HEADINGS}") from None


def _by_files(sheet: Sheet, files: Sequence[Path], warn: Callable[[str], None]) -> dict[Path, Row]:
    firsts: dict[Name, Row] = {}
    foreign = set()
    for row in (row for row in sheet.rows if not cells.is_missing(row.cells["audio"])):
        first = firsts.setdefault(name_of(audio := row.cells["audio"]), row)
        if cells.is_missing(row.cells[PATIENT]):
            sheet.blame(row.number, "no patient")
        for name in (PATIENT, VISIT):
            if id_key(earlier := first.cells[name]) != id_key(row.cells[name]):
                sheet.blame(row.number, f"{audio} is of {name} {earlier} in an earlier row")
        foreign |= {name_of(audio)} if is_foreign(audio) else set()
    raise_if_any(sheet.faults())
    matching = Matching(list(firsts), foreign, files, warn, "patient")
    known = filter(matching.has_name_for, files)
    return {file: firsts[matching.name_for(file, _source(sheet))] for file in known}


def _by_ids(sheet: Sheet, names: dict[Path, str], pattern: str | None) -> dict[Path, str]:
    raise_if_any(sheet.faults())
    patients = [cell for cell in sheet.column(PATIENT) if not cells.is_missing(cell)]
    found = patients_in_names(patients, names, pattern, "pattern")
    if doubtful := [names[file] for file, ids in found.items() if len(ids) > 1]:
        raise InputError(
            f"several of the ids in {_source(sheet)} are in {listed(doubtful)}. Add a column file, "
            "or say with --pattern where the id is."
        )
    return {file: ids[0] for file, ids in found.items() if ids}
