"""Finds ICBHI's files in any of its layouts, and parses its annotations and side files."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from lungsound.audio.folders import has_audio_suffix, is_litter, only_copy, unpaired, walk
from lungsound.core.errors import InputError, raise_if_any
from lungsound.tables import cells, header
from lungsound.tables.header import Layout
from lungsound.tables.reader import read_sheet
from lungsound.tables.sheet import Row, Sheet, warnings_of

# The groups are those of Nguyen and Pernkopf.
DISEASE_GROUPS = {
    "Healthy": "healthy",
    **dict.fromkeys(("Asthma", "Bronchiectasis", "COPD"), "chronic"),
    **dict.fromkeys(("Bronchiolitis", "LRTI", "Pneumonia", "URTI"), "non-chronic"),
}

_CYCLES = Layout(
    {"start": header.START, "end": header.END, "crackle": (), "wheeze": ()},
    required=("start", "end", "crackle", "wheeze"),
)
_SPLIT = Layout(
    {
        "recording": ("file", "filename", "name", "id", "recordingid"),
        "split": ("set", "part", "subset", "traintest"),
    },
    required=("recording", "split"),
)
_DIAGNOSES = Layout(
    {"patient": header.PATIENT, "diagnosis": ("class", "disease", "label")},
    required=("patient", "diagnosis"),
)
_DEMOGRAPHICS = Layout(
    {
        "patient": header.PATIENT,
        "age": (),
        "sex": ("gender",),
        "bmi": ("adultbmi",),
        "weight": ("childweight",),
        "height": ("childheight",),
        "chestsite": (),  # not read: the copy that we download has one for each patient
    },
    required=("patient", "age", "sex"),
)

Key = TypeVar("Key")
Value = TypeVar("Value")


def read_cycles(path: Path, duration: float, warnings: list[str]) -> list[dict[str, Any]]:
    """A recording's cycles in order of time: start, end, crackle, wheeze, place."""

    def parse(row: Row, sheet: Sheet) -> tuple[tuple[float, float], list[bool]]:
        start, end = (
            cells.parse_seconds(row.cells[n], n, sheet.units[n]) for n in ("start", "end")
        )
        flags = [cells.parse_flag(row.cells[name], name) for name in ("crackle", "wheeze")]
        cells.check_span(start, end, duration)
        return (start, end), flags

    in_words = "start and end in seconds, crackle, wheeze"
    cycles, places = _read(path, _CYCLES, parse, in_words, warnings)
    return [
        {"start": start, "end": end, "crackle": int(crackle), "wheeze": int(wheeze)}
        | {"place": places[start, end]}
        for (start, end), (crackle, wheeze) in sorted(cycles.items())
    ]


def split_key(recording: str) -> str:
    """A name less its device: the split file has another device for one recording."""
    return recording.rsplit("_", 1)[0].lower()


def read_split(path: Path, warnings: list[str]) -> dict[str, str]:
    """`train` or `test`, by the name that the file first gives a recording."""
    names: dict[str, str] = {}

    def parse(row: Row, _: Sheet) -> tuple[str, str]:
        name = re.sub(r"\.(wav|flac|txt)$", "", row.cells["recording"], flags=re.IGNORECASE)
        if not RECORDING_NAME.fullmatch(name):
            raise ValueError(f"{name[:60]!r} is not a recording's name")
        side = cells.parse_choice(row.cells["split"], "split", ("train", "test"))
        return names.setdefault(split_key(name), name), side

    return _read(path, _SPLIT, parse, "a recording's name, then train or test", warnings)[0]


def read_diagnoses(path: Path, warnings: list[str]) -> tuple[dict[int, str | None], dict[int, str]]:
    """Each patient's, and its place."""

    def parse(row: Row, _: Sheet) -> tuple[int, str | None]:
        patient = cells.parse_whole_number(row.cells["patient"], "patient")
        if cells.is_missing(row.cells["diagnosis"]):
            return patient, None
        return patient, cells.parse_choice(
            row.cells["diagnosis"], "diagnosis", tuple(DISEASE_GROUPS)
        )

    return _read(path, _DIAGNOSES, parse, "a patient's number, then a diagnosis", warnings)


def read_demographics(path: Path, warnings: list[str]) -> dict[int, dict[str, Any]]:
    """What is known of each patient, out of age, sex, bmi, weight and height."""

    def parse(row: Row, sheet: Sheet) -> tuple[int, dict[str, Any]]:
        if row.cells["chestsite"][:1].isdigit():  # as after a decimal comma
            raise ValueError("it has more numbers than there are columns")
        known: dict[str, Any] = {}
        for name in ("age", "sex", "bmi", "weight", "height"):
            with sheet.blanking(row, name):
                if not cells.is_missing(text := row.cells[name]):
                    known[name] = cells.parse_trait(text, name, sheet.units[name])
        return cells.parse_whole_number(row.cells["patient"], "patient"), known

    return _read(path, _DEMOGRAPHICS, parse, "patient, age, sex, BMI, weight, height", warnings)[0]


def _read(
    path: Path,
    layout: Layout,
    parse: Callable[[Row, Sheet], tuple[Key, Value]],
    in_words: str,
    warnings: list[str],
) -> tuple[dict[Key, Value], dict[Key, str]]:
    """Each row's value and place. A row given twice counts once; rows that disagree are a fault."""
    sheet = read_sheet(path, layout)
    parsed: dict[Key, Value] = {}
    places: dict[Key, str] = {}
    for row in sheet.rows:
        with sheet.blaming(row):
            key, value = parse(row, sheet)
            if parsed.setdefault(key, value) != value:
                raise ValueError(f"it contradicts an earlier row for {key}")
            places.setdefault(key, sheet.place_of(row.number))
    raise_if_any(sheet.faults(), f"Mend the file. Each row holds {in_words}.")
    if not parsed:
        raise InputError(f"{path} has no rows. Restore it; each row holds {in_words}.")
    warnings += warnings_of([sheet])
    return parsed, places


RECORDING_NAME = re.compile(r"\d+_[A-Za-z0-9]+_[A-Za-z]+_[A-Za-z]+_[A-Za-z0-9]+")
_SIDE_SUFFIXES = (".txt", ".csv", ".tsv", ".xlsx")
_SIDE_NAMES = {
    "split": re.compile(r"train_test|official_split"),
    "diagnosis": re.compile(r"diagnosis"),
    "demographics": re.compile(r"demographic"),
}


@dataclass(frozen=True)
class IcbhiFiles:
    audio: dict[str, Path]  # by recording
    annotations: dict[str, Path]
    side: dict[str, Path]  # split, diagnosis, demographics: those that exist


def find_files(folder: Path, beside: Path | None = None) -> IcbhiFiles:
    """Search `folder` at any depth; for side files that it lacks, also the folder `beside`."""
    audio: dict[str, list[Path]] = defaultdict(list)
    annotations: dict[str, list[Path]] = defaultdict(list)
    others, faults = [], []
    for path in walk(folder):
        suffix, is_recording = path.suffix.lower(), RECORDING_NAME.fullmatch(path.stem)
        if has_audio_suffix(path) and is_recording:
            audio[path.stem].append(path)
        elif has_audio_suffix(path):
            faults.append(f"{path} is not named patient_index_site_mode_device. Rename or move it.")
        elif suffix == ".txt" and is_recording:
            annotations[path.stem].append(path)
        else:
            others.append(path)
    if not audio:
        raise InputError(
            f"{folder} holds no ICBHI recordings (WAV or FLAC files named like "
            "101_1b1_Al_sc_Meditron.wav). Set data.path to the corpus's folder or zip."
        )
    recordings = {name: only_copy(audio[name]) for name in sorted(audio)}
    texts = {name: only_copy(annotations[name]) for name in sorted(annotations)}
    raise_if_any(faults + unpaired(recordings, texts, ".txt"))

    neighbours = sorted(p for p in beside.iterdir() if not is_litter(p.name)) if beside else []
    side = {
        kind: only_copy(found)
        for kind, pattern in _SIDE_NAMES.items()
        if (found := _side_files(others, pattern) or _side_files(neighbours, pattern))
    }
    return IcbhiFiles(recordings, texts, side)


def _side_files(paths: Iterable[Path], pattern: re.Pattern[str]) -> list[Path]:
    found = [
        path
        for path in paths
        if path.suffix.lower() in _SIDE_SUFFIXES and pattern.search(path.stem.lower())
    ]
    # The published file outranks an edited copy that lies beside it.
    return [path for path in found if path.name.lower().startswith("icbhi_challenge")] or found
