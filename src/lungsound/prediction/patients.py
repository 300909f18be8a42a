"""Whose each recording is, by a pattern in its path or by a table."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.names import id_key
from lungsound.corpora.table.columns import SPELLINGS
from lungsound.prediction.request import short_names
from lungsound.tables import cells
from lungsound.tables.header import Layout
from lungsound.tables.path_matching import Matching, Name, is_foreign, name_of
from lungsound.tables.patient_ids import patients_in_names
from lungsound.tables.patterns import EXAMPLE, all_ids_by_pattern, checked_pattern, spelt_alike
from lungsound.tables.reader import fill_sheet, read_sheet, records_of
from lungsound.tables.sheet import Sheet

# A header is known by two of its headings, so a label's may stand in for the file's.
_LAYOUT = Layout({n: SPELLINGS[n] for n in ("audio", "patient", "label")}, ("patient",), True)
_HEADINGS = "A table of patients needs the headings file and patient."


def patients_of(
    files: Sequence[Path],
    given: Sequence[Any],
    pattern: str | None,
    table: Any,
    warn: Callable[[str], None],
) -> dict[Path, str]:
    """An id for every one of `files`, which were found at the paths `given`."""
    folders = [path for text in given if (path := Path(os.path.expanduser(text))).is_dir()]
    # As for data.pattern, a name is the path within the folder that was given.
    shortened = short_names([*files, *(folder / "a file" for folder in folders)])
    names = {file: shortened[file] for file in files}
    try:
        pattern = None if pattern is None else checked_pattern(str(pattern))
    except ValueError as fault:
        raise InputError(f"pattern is {pattern!r}, but {fault}.") from None
    if table is not None:
        sheet = _read(table)
        has_files = "audio" in sheet.headings
        ids = _by_files(sheet, files, warn) if has_files else _by_ids(sheet, names, pattern)
        return spelt_alike(ids, names)
    if pattern is None:
        raise InputError(
            f"a summary of patients needs their ids. Say where a path such as {names[files[0]]} "
            f'holds the id, as in --pattern "{EXAMPLE}", or give a table with --patients.'
        )
    return all_ids_by_pattern(pattern, names, "pattern")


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


def _by_files(sheet: Sheet, files: Sequence[Path], warn: Callable[[str], None]) -> dict[Path, str]:
    owners: dict[Name, str] = {}
    foreign, source = set(), sheet.place.rpartition(",")[0]
    for row in (row for row in sheet.rows if not cells.is_missing(row.cells["audio"])):
        audio, patient = row.cells["audio"], row.cells["patient"]
        if cells.is_missing(patient):
            sheet.blame(row.number, "no patient")
        elif id_key(earlier := owners.setdefault(name_of(audio), patient)) != id_key(patient):
            sheet.blame(row.number, f"{audio} is of patient {earlier} in an earlier row")
        foreign |= {name_of(audio)} if is_foreign(audio) else set()
    raise_if_any(sheet.faults())
    matching = Matching(list(owners), foreign, files, warn, "patient")
    if lacking := [file for file in files if not matching.has_name_for(file)]:
        raise InputError(f"{source} names no patient for {listed(lacking)}. Add their rows.")
    return {file: owners[matching.name_for(file, source)] for file in files}


def _by_ids(sheet: Sheet, names: dict[Path, str], pattern: str | None) -> dict[Path, str]:
    raise_if_any(sheet.faults())
    patients = [cell for cell in sheet.column("patient") if not cells.is_missing(cell)]
    found, doubtful = patients_in_names(patients, names, pattern, "pattern"), defaultdict(list)
    for file, ids in found.items():
        if len(ids) != 1:
            doubtful["several" if ids else "none"].append(names[file])
    source = sheet.place.rpartition(",")[0]
    faults = [
        f"{how} of the ids in {source} are in {listed(files)}." for how, files in doubtful.items()
    ]
    raise_if_any(faults, "Add a column file, or say with --pattern where the id is.")
    return {file: ids[0] for file, ids in found.items()}
