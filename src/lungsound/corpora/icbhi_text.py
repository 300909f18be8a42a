"""Parses ICBHI's annotation files and its three side files."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from lungsound.corpora.icbhi_files import RECORDING_NAME
from lungsound.corpora.text import (
    MISSING,
    parse_flag,
    parse_number,
    parse_optional_number,
    read_rows,
)
from lungsound.errors import InputError, raise_if_any

DIAGNOSES = (
    "Asthma", "Bronchiectasis", "Bronchiolitis", "COPD", "Healthy", "LRTI", "Pneumonia", "URTI",
)  # fmt: skip
MIN_CYCLE_SECONDS = 0.01
END_TOLERANCE_SECONDS = 0.1  # re-encoding shortens a file a little

_PATIENT = ("id", "pid", "patientid", "patientnumber", "patientno", "subject")
_CYCLE_COLUMNS = {
    "start": ("starttime", "starts", "begin", "beginning", "onset"),
    "end": ("endtime", "ends", "stop", "offset"),
    "crackle": ("crackles",),
    "wheeze": ("wheezes",),
}
_SPLIT_COLUMNS = {
    "recording": ("file", "filename", "name", "id", "recordingid"),
    "split": ("set", "part", "subset", "traintest"),
}
_DIAGNOSIS_COLUMNS = {"patient": _PATIENT, "diagnosis": ("class", "disease", "label")}
_DEMOGRAPHIC_COLUMNS = {
    "patient": _PATIENT,
    "age": ("ageyears",),
    "sex": ("gender",),
    "bmi": ("adultbmi",),
    "weight": ("childweight",),
    "height": ("childheight",),
}
_SEXES = {"f": "F", "female": "F", "m": "M", "male": "M"}

Key = TypeVar("Key")
Value = TypeVar("Value")


def read_cycles(path: Path, duration: float) -> list[dict[str, Any]]:
    """A recording's cycles in order of time: start, end, crackle, wheeze."""

    def parse(cells: dict[str, str]) -> tuple[tuple[float, float], tuple[bool, bool]]:
        start, end = parse_number(cells["start"], "start"), parse_number(cells["end"], "end")
        flags = parse_flag(cells["crackle"], "crackle"), parse_flag(cells["wheeze"], "wheeze")
        if start < 0 or end - start < MIN_CYCLE_SECONDS:
            raise ValueError(f"a cycle cannot run from {start:g} to {end:g} s")
        if end > duration + END_TOLERANCE_SECONDS or start > duration - MIN_CYCLE_SECONDS:
            raise ValueError(f"the cycle ends at {end:g} s, but the audio at {duration:.3f} s")
        return (start, end), flags

    cycles = _read(path, _CYCLE_COLUMNS, 4, parse, "start and end in seconds, crackle, wheeze")
    return [
        {"start": start, "end": end, "crackle": int(crackle), "wheeze": int(wheeze)}
        for (start, end), (crackle, wheeze) in sorted(cycles.items())
    ]


def split_key(recording: str) -> str:
    """A name less its device: the split file has another device for one recording."""
    return recording.rsplit("_", 1)[0].lower()


def read_split(path: Path) -> dict[str, str]:
    """`train` or `test`, by `split_key`."""

    def parse(cells: dict[str, str]) -> tuple[str, str]:
        name = re.sub(r"\.(wav|flac|txt)$", "", cells["recording"], flags=re.IGNORECASE)
        if not RECORDING_NAME.fullmatch(name):
            raise ValueError(f"{name[:60]!r} is not a recording's name")
        if cells["split"].lower() not in ("train", "test"):
            raise ValueError(f"{cells['split'][:40]!r} is neither train nor test")
        return split_key(name), cells["split"].lower()

    return _read(path, _SPLIT_COLUMNS, 2, parse, "a recording's name, then train or test")


def read_diagnoses(path: Path) -> dict[int, str | None]:
    spellings = dict.fromkeys(MISSING) | {name.lower(): name for name in DIAGNOSES}

    def parse(cells: dict[str, str]) -> tuple[int, str | None]:
        if cells["diagnosis"].lower() not in spellings:
            raise ValueError(f"{cells['diagnosis'][:40]!r} is none of {', '.join(DIAGNOSES)}")
        return _patient_number(cells["patient"]), spellings[cells["diagnosis"].lower()]

    return _read(path, _DIAGNOSIS_COLUMNS, 2, parse, "a patient's number, then a diagnosis")


def read_demographics(path: Path) -> dict[int, dict[str, Any]]:
    """What is known of each patient, out of age, sex, bmi, weight and height."""

    def parse(cells: dict[str, str]) -> tuple[int, dict[str, Any]]:
        known: dict[str, Any] = {}
        for name in ("age", "bmi", "weight", "height"):
            if (number := parse_optional_number(cells[name], name)) is not None:
                known[name] = number
        if cells["sex"].lower() in _SEXES:
            known["sex"] = _SEXES[cells["sex"].lower()]
        elif cells["sex"].lower() not in MISSING:
            raise ValueError(f"sex is {cells['sex'][:40]!r}, which is not F, M or NA")
        return _patient_number(cells["patient"]), known

    return _read(path, _DEMOGRAPHIC_COLUMNS, 3, parse, "patient, age, sex, BMI, weight, height")


def _patient_number(text: str) -> int:
    if not (number := parse_number(text, "patient")).is_integer():
        raise ValueError(f"patient is {text!r}, which is not a whole number")
    return int(number)


def _read(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    required: int,
    parse: Callable[[dict[str, str]], tuple[Key, Value]],
    layout: str,
) -> dict[Key, Value]:
    """Parse every row. A row given twice counts once; rows that disagree are a fault."""
    parsed: dict[Key, Value] = {}
    faults = []
    for row in read_rows(path, columns, required):
        try:
            key, value = parse(row.values())
            if parsed.setdefault(key, value) != value:
                raise ValueError(f"it contradicts an earlier row for {key}")
        except ValueError as fault:
            faults.append(f"{row.place}: {fault}.")
    raise_if_any(faults, f"Mend the file. Each row holds {layout}.")
    if not parsed:
        raise InputError(f"{path} has no rows. Restore it; each row holds {layout}.")
    return parsed
