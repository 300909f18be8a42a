"""KAUH: 112 patients of King Abdullah University Hospital, most of them adults, on a Littmann 3200.

Fraiwan et al., Data in Brief 35 106913 (2021). A patient has one recording, which is published
under three of the stethoscope's filters. Its labels are in its name. There is no official split, so
ours trains on the odd patients and tests on the even ones.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.audio.decoding import read_header
from lungsound.audio.folders import has_audio_suffix, only_copy, walk
from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.items import ITEM_COLUMNS
from lungsound.core.vocabulary import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.source import Source
from lungsound.corpora.tasks import KAUH_DIAGNOSES, class_of

RECORDINGS, DEVICE = 336, "Litt3200"  # as ICBHI spells it
CONTRADICTED = ("76", "77", "100", "101")  # each pair shares a file, under opposite labels

_HOW = (
    "Save `Audio Files.zip` from https://data.mendeley.com/datasets/jwyy9np4gv/3, and give that "
    "zip, or the folder that it unpacks to."
)
_FIELDS = ("filter", "patient", "diagnosis", "sound", "site", "age", "sex")
_NAME = re.compile(r"([BDE])P(\d{1,3})_([^,]+),([^,]+),([^,]*), *(\d+) *, *([MF]) *")
_FILTERS = {"B": "bell", "D": "diaphragm", "E": "extended"}
_DIAGNOSES = {name.lower(): name for name in KAUH_DIAGNOSES} | {
    "n": "healthy",
    "bron": "bronchitis",
    "plueral effusion": "pleural effusion",
}
_CRACKLE, _WHEEZE, _BRONCHIAL = {"c", "crep"}, {"w"}, {"b", "bronchial"}


def open_kauh(source: Source, task: Task) -> Corpus:
    folder = source.downloaded_by_hand(_HOW)
    copies = defaultdict(list)
    for path in filter(has_audio_suffix, walk(folder)):
        copies[path.stem].append(path)
    if not any(map(_NAME.fullmatch, copies)):
        raise InputError(f"{source.path} holds no recording of KAUH. {_HOW}")
    files, rows, faults = {name: only_copy(paths) for name, paths in copies.items()}, [], []
    for path in files.values():
        try:
            rows.append(_row(path, task))
        except InputError as fault:
            faults.append(str(fault))
    raise_if_any(faults)
    items, warnings = _usable(pd.DataFrame(rows), task)
    note = "" if len(files) == RECORDINGS else f", {len(files)} recordings, not the published set"
    return Corpus(
        description="KAUH" + note,
        task=task,
        items=items[[*ITEM_COLUMNS, "split", "site", "filter", "annotation", "diagnosis"]],
        audio={name: files[name] for name in items["recording"]},
        files={path.name: path for path in files.values()},
        warnings=warnings,
        places={name: f"the name of {files[name].name}" for name in items["item"]},
    )


def _row(path: Path, task: Task) -> dict[str, Any]:
    if not (match := _NAME.fullmatch(path.stem)):
        raise InputError(
            f"{path} is not named as KAUH's recordings are, such as BP1_Asthma,I E W,P L L,70,M. "
            "Restore its name, or move it."
        )
    said = dict(zip(_FIELDS, (" ".join(part.split()) for part in match.groups()), strict=True))
    sounds = set(said["sound"].lower().split()) - {"i", "e"}  # the phases
    diagnoses = re.split(r" ?\+ ?| and ", said["diagnosis"].lower())
    unknown = (sounds - {"n", *_CRACKLE, *_WHEEZE, *_BRONCHIAL}) | (
        set(diagnoses) - set(_DIAGNOSES)
    )
    if unknown or not sounds:
        what = listed(sorted(map(repr, unknown))) or "a phase alone"
        raise InputError(f"{path}: {what} is no sound or diagnosis of KAUH. Restore its name.")
    diagnosis = " + ".join(_DIAGNOSES[name] for name in diagnoses)
    return dict.fromkeys(ITEM_COLUMNS, float("nan")) | {
        "item": path.stem,
        "recording": path.stem,
        "patient": str(int(said["patient"])),
        "device": DEVICE,
        "start": 0.0,
        "end": read_header(path).end,
        "label": _label(sounds, diagnosis, task),
        "age": float(said["age"]),
        "sex": said["sex"],
        "split": "train" if int(said["patient"]) % 2 else "test",
        "site": said["site"],
        "filter": _FILTERS[said["filter"]],
        "annotation": said["sound"],
        "diagnosis": diagnosis,
    }


def _label(sounds: set[str], diagnosis: str, task: Task) -> str | None:
    """None where the task has no class for it."""
    if task.name == "disease8":
        return diagnosis if diagnosis in task.classes else None
    if task.name == "disease2":
        return task.classes[diagnosis != task.normal]
    if sounds <= _BRONCHIAL:
        return None
    return class_of(task, bool(sounds & _CRACKLE), bool(sounds & _WHEEZE))


def _usable(items: pd.DataFrame, task: Task) -> tuple[pd.DataFrame, list[str]]:
    no_class = "two diagnoses" if task.name == "disease8" else "bronchial breathing alone"
    causes = {
        "share a file under opposite labels": items["patient"].isin(CONTRADICTED),
        f"have {no_class}, which is no class of {task.name},": items["label"].isna(),
    }
    warnings = []
    for cause, rows in causes.items():
        if patients := sorted(set(items.loc[rows, "patient"]), key=int):
            warnings.append(f"patients who {cause} are left out: {listed(patients)}.")
    if (usable := items[~pd.concat(causes, axis=1).any(axis=1)]).empty:
        raise InputError(f"no recording is left, because {' Also, '.join(warnings)}")
    return usable.reset_index(drop=True), warnings
