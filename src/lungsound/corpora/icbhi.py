"""ICBHI 2017: 920 recordings of 126 patients on four devices, with 6898 labelled cycles.

Rocha et al., Physiological Measurement 40 035001 (2019). Each cycle is marked for crackles and
wheezes, and the challenge's split file puts each recording in the training or the test part.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.audio.header import Header, read_header
from lungsound.corpora import icbhi_text
from lungsound.corpora.corpus import ITEM_COLUMNS, Corpus, Task
from lungsound.corpora.icbhi_files import IcbhiFiles, find_files
from lungsound.errors import InputError, raise_if_any

SITE = "https://bhichallenge.med.auth.gr/sites/default/files/ICBHI_final_database"
ARCHIVE = "ICBHI_final_database.zip"
SPLIT_FILE = "ICBHI_challenge_train_test.txt"
DIAGNOSIS_FILE = "ICBHI_Challenge_diagnosis.txt"
DEMOGRAPHICS_FILE = "ICBHI_Challenge_demographic_information.txt"
RECORDINGS, CYCLES = 920, 6898

# A task's label for a cycle with nothing, a crackle, a wheeze, and both. The first is the main.
_LABELS = {
    "cycles4": ("normal", "crackle", "wheeze", "both"),
    "cycles2": ("normal", "abnormal", "abnormal", "abnormal"),
}
_EXTRA_COLUMNS = ("split", "site", "mode", "crackle", "wheeze", "diagnosis", "weight", "height")


def find_task(name: str | None) -> Task:
    name = name or next(iter(_LABELS))
    if name not in _LABELS:
        raise InputError(f"task is {name!r}, but this corpus has {' and '.join(_LABELS)}.")
    return Task(name, tuple(dict.fromkeys(_LABELS[name])), "normal")


def read_icbhi(folder: Path, task_name: str | None, beside: Path | None = None) -> Corpus:
    """Read annotations and audio headers. Side files may also lie in the folder `beside`."""
    task = find_task(task_name)
    files = find_files(folder, beside)
    headers, rows, faults = {}, [], []
    for recording, audio in files.audio.items():
        try:
            headers[recording] = read_header(audio)
            rows += _cycle_rows(recording, files.annotations[recording], headers[recording], task)
        except InputError as fault:
            faults.append(str(fault))
    raise_if_any(faults)
    items, warnings = _with_side_files(pd.DataFrame(rows), files)
    return Corpus(
        description=_describe(headers, len(items)),
        task=task,
        items=items.reindex(columns=[*ITEM_COLUMNS, *_EXTRA_COLUMNS]),
        audio=files.audio,
        files=[*files.audio.values(), *files.annotations.values(), *files.side.values()],
        warnings=warnings,
    )


def require_official_split(corpus: Corpus) -> None:
    unlisted = corpus.items.loc[corpus.items["split"].isna(), "recording"].unique()
    other_way = "or set split.protocol=patient_folds, which needs no split file."
    if len(unlisted) == len(corpus.audio):
        raise InputError(
            f"the official split file is missing; Kaggle's copy has none. Download "
            f"{SITE}/{SPLIT_FILE} into the corpus's folder (or beside its zip), {other_way}"
        )
    raise_if_any(
        [f"{recording} is not in the split file." for recording in unlisted],
        f"Add each to {SPLIT_FILE}, {other_way}",
    )


def _cycle_rows(recording: str, path: Path, header: Header, task: Task) -> list[dict[str, Any]]:
    patient, _, site, mode, device = recording.split("_")
    shared = {"recording": recording, "patient": patient, "device": device}
    return [
        {
            "item": f"{recording}_{number:02d}",
            "label": _LABELS[task.name][cycle["crackle"] + 2 * cycle["wheeze"]],
            "site": site,
            "mode": mode,
            **shared,
            **cycle,
        }
        for number, cycle in enumerate(icbhi_text.read_cycles(path, header.seconds), 1)
    ]


def _with_side_files(items: pd.DataFrame, files: IcbhiFiles) -> tuple[pd.DataFrame, list[str]]:
    numbers, warnings = items["patient"].map(int), []
    if path := files.side.get("split"):
        split = icbhi_text.read_split(path)
        keys = items["recording"].map(icbhi_text.split_key)
        items = items.assign(split=keys.map(split))
        if absent := sorted(split.keys() - set(keys)):
            warnings.append(
                f"{len(absent)} of the recordings in {path.name} are not in the corpus "
                f"(the first is {absent[0]}); scores cover the other {len(files.audio)}."
            )
    if path := files.side.get("diagnosis"):
        items = items.assign(diagnosis=numbers.map(icbhi_text.read_diagnoses(path)))
    if path := files.side.get("demographics"):
        known = icbhi_text.read_demographics(path)
        items = items.join(pd.DataFrame([known.get(number, {}) for number in numbers]))
    return items, warnings


def _describe(headers: dict[str, Header], cycles: int) -> str:
    notes = ["ICBHI"]
    # The Littmann 3200's aside, nearly every recording was published at 44.1 kHz.
    rates = [header.rate for name, header in headers.items() if not name.endswith("Litt3200")]
    if rates and max(rates) < 44_100:
        notes.append(f"{max(rates) / 1000:g} kHz filtered copy")
    if (len(headers), cycles) != (RECORDINGS, CYCLES):
        notes.append(f"{len(headers)} recordings and {cycles} cycles, not the published set")
    return ", ".join(notes)
