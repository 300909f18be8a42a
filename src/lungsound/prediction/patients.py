"""Whose each recording is, by a pattern in its path or by a table."""

import os
import shlex
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.core.errors import InputError, listed, printable, raise_if_any
from lungsound.corpora.labels.matching import Matching, Name, is_foreign, name_of
from lungsound.corpora.params import with_one_group
from lungsound.corpora.sheets import cells
from lungsound.corpora.sheets.layout import Layout
from lungsound.corpora.sheets.rows import fill_sheet, read_sheet, records_of
from lungsound.corpora.sheets.sheet import Sheet
from lungsound.corpora.table.columns import SPELLINGS
from lungsound.corpora.table.matching import Matcher, id_key
from lungsound.corpora.table.patients import likely_pattern
from lungsound.prediction.recordings import short_names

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
    folders = [path for own in given if (path := Path(os.path.expanduser(own))).is_dir()]
    # As for data.pattern, a name is the path within the folder that was given.
    shortened = short_names([*files, *(folder / "a file" for folder in folders)])
    names = {file: shortened[file] for file in files}
    try:
        pattern = None if pattern is None else with_one_group(str(pattern))
    except ValueError as fault:
        raise InputError(f"pattern is {pattern!r}, but {fault}.") from None
    if table is None:
        ids = _by_pattern(names, pattern)
    elif "audio" in (sheet := _read(table)).headings:
        ids = _by_files(sheet, files, warn)
    else:
        ids = _by_ids(sheet, names, pattern)
    spellings: dict[tuple[str, ...], str] = {}
    return {file: printable(spellings.setdefault(id_key(own), own)) for file, own in ids.items()}


def _by_pattern(names: dict[Path, str], pattern: str | None) -> dict[Path, str]:
    ids = {file: Matcher([], pattern).captured(name) or "" for file, name in names.items()}
    if not (lacking := [names[file] for file, own in ids.items() if not own]):
        return ids
    fault = f"pattern finds no patient's id in {listed(lacking)}."
    advice = "Give --pattern, as in '^rec(\\d+)_', or --patients with a table."
    if likely := likely_pattern(list(names.values())):
        first = next(iter(names.values()))
        advice = f"If {first} is of patient {likely[1]}, add --pattern {shlex.quote(likely[0])}"
    raise InputError(f"{fault if pattern else 'a summary of patients needs their ids.'} {advice}")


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
    matcher = Matcher(
        (own for own in sheet.column("patient") if not cells.is_missing(own)), pattern
    )
    found, doubtful = {file: matcher.patients_of(n) for file, n in names.items()}, defaultdict(list)
    for file, own in found.items():
        if len(own) != 1:
            doubtful["several" if own else "none"].append(names[file])
    source = sheet.place.rpartition(",")[0]
    faults = [
        f"{how} of the ids in {source} are in {listed(own)}." for how, own in doubtful.items()
    ]
    raise_if_any(faults, "Add a column file, or say with --pattern where the id is.")
    return {file: own[0] for file, own in found.items()}
