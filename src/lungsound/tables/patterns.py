"""Finds the patient, visit and site in a file's path, by a template or a regular expression."""

import os
import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path, PurePosixPath

from lungsound.core.errors import InputError, listed, printable
from lungsound.core.names import id_key

PATIENT, VISIT, SITE = FIELDS = "patient", "visit", "site"
EXAMPLE = "{patient}_{site}"
_FIELD = re.compile(r"\{([^\W\d]\w*)\}")


def checked_pattern(pattern: str) -> str:
    """A ValueError says what is wrong with it."""
    _compiled(pattern)
    return pattern


def ids_by_pattern(pattern: str, names: Mapping[Path, str], key: str) -> dict[Path, str]:
    """Of the files that it fits. `names` are their paths within the folder that was given."""
    if _FIELD.search(pattern):
        return field_by_pattern(pattern, names, PATIENT)
    by_path = _found(pattern, names)
    by_name = _found(pattern, {file: PurePosixPath(name).name for file, name in names.items()})
    readings = {
        file: (id_key(by_name[file]), id_key(by_path[file])) for file in by_name.keys() & by_path
    }
    pairs = set(readings.values())
    if len(pairs) > len(dict(pairs)) or any(not f"/{b}".endswith(f"/{a}") for a, b in pairs):
        differing = [file for file in names if len(set(readings.get(file, ()))) > 1]
        shown = [
            printable(
                f"{names[file]} is of {by_name[file]} by name, and of {by_path[file]} by path"
            )
            for file in {readings[file]: file for file in differing}.values()
        ]
        raise InputError(
            f"{key} gives other patients by the files' names than by their paths:\n  "
            + "".join(f"{line}.\n  " for line in shown[:4])
            + f'Say which you mean with a template: "{EXAMPLE}" reads the name, and '
            '"{patient}/{site}" reads the folder.'
        )
    return by_path | by_name if by_name.keys() >= by_path.keys() else by_path


def field_by_pattern(pattern: str, names: Mapping[Path, str], field: str) -> dict[Path, str]:
    """Empty if the pattern lacks that field."""
    if field not in _compiled(pattern).groupindex:
        return {}
    if not _FIELD.search(pattern):
        bare = {file: PurePosixPath(name).name for file, name in names.items()}
        return _found(pattern, names, field) | _found(pattern, bare, field)
    paths = {file: Path(os.path.abspath(file)).as_posix() for file in names}  # noqa: PTH100
    return _found(pattern, paths, field)


def all_ids_by_pattern(pattern: str, names: Mapping[Path, str], key: str) -> dict[Path, str]:
    ids = ids_by_pattern(pattern, names, key)
    if lacking := [printable(name) for file, name in names.items() if file not in ids]:
        raise InputError(f"{key} is {pattern}, which finds no patient's id in {listed(lacking)}.")
    return spelt_alike(ids, names)


def spelt_alike(ids: Mapping[Path, str], order: Mapping[Path, str]) -> dict[Path, str]:
    """Each id as the first of its files spells it."""
    spellings: dict[str, str] = {}
    return {
        file: printable(spellings.setdefault(id_key(ids[file]), ids[file]))
        for file in order
        if file in ids
    }


def _found(pattern: str, texts: Mapping[Path, str], field: str = PATIENT) -> dict[Path, str]:
    expression = _compiled(pattern)
    group = expression.groupindex.get(field, 1)
    matches = {file: expression.search(text) for file, text in texts.items()}
    ids = {file: (match[group] or "").strip() for file, match in matches.items() if match}
    return {file: found for file, found in ids.items() if found}


@lru_cache
def _compiled(pattern: str) -> re.Pattern[str]:
    try:
        expression = re.compile(
            _from_template(pattern) if _FIELD.search(pattern) else pattern, re.IGNORECASE
        )
    except re.error as error:
        raise ValueError(
            f'it is neither a template such as "{EXAMPLE}" nor a regular expression: {error}'
        ) from None
    if PATIENT not in expression.groupindex and expression.groups != 1:
        raise ValueError(
            f'it must be a template such as "{EXAMPLE}", or a regular expression with one pair '
            "of brackets, round the id"
        )
    return expression


def _from_template(template: str) -> str:
    """It matches whole folders and the name, with or without the ending."""
    opening, *rest = _FIELD.split(template.replace("\\", "/").lstrip("/"))
    fields, separators = [field.lower() for field in rest[::2]], rest[1::2]
    if fields.count(PATIENT) != 1:
        raise ValueError(f'a template needs the field {{{PATIENT}}} once, as in "{EXAMPLE}"')
    if not all(separators[:-1]):
        raise ValueError(f'its fields need a separator between them, as in "{EXAMPLE}"')
    parts = [
        (f"(?P<{field}>[^/]+?)" if field in FIELDS and fields.count(field) == 1 else "[^/]+?")
        + re.escape(separator)
        for field, separator in zip(fields, separators, strict=True)
    ]
    # An atomic group never gives its separator back, so a field ends at the first.
    atomic = "".join(f"(?>{part})" for part in parts[:-1])
    return rf"(?:^|/){re.escape(opening)}{atomic}{parts[-1]}(?:\.[^./]*)?\Z"
