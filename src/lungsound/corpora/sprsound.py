"""SPRSound 2022: 2683 recordings of children on one stethoscope, with 9089 labelled events.

Zhang et al., IEEE Transactions on Biomedical Circuits and Systems 16(5) 867-881 (2022). Both
recordings and events are labelled. The intra-patient test set has patients of the training part,
and the inter-patient one has new patients.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.audio.header import read_header
from lungsound.corpora import sprsound_json
from lungsound.corpora.corpus import ITEM_COLUMNS, Corpus, Task, Unit, chosen_task
from lungsound.corpora.sprsound_files import Recording, find_recordings
from lungsound.corpora.sprsound_json import EVENT_TYPES, POOR, RECORD_TYPES
from lungsound.errors import InputError, raise_if_any

DESCRIPTION = "SPRSound 2022"
DEVICE = "Yunting II"
RECORDINGS = {"train": 1949, "intra": 379, "inter": 355}

_AUDIBLE = tuple(name for name in RECORD_TYPES if name != POOR)
_TWO = ("Normal", "Adventitious")
_TASKS: dict[str, tuple[Unit, tuple[str, ...]]] = {
    "events7": ("cycle", EVENT_TYPES),
    "events2": ("cycle", _TWO),
    "records4": ("recording", _AUDIBLE),
    "records2": ("recording", _TWO),
    "records5": ("recording", RECORD_TYPES),
    "records3": ("recording", (*_TWO, POOR)),
}
_EXTRA_COLUMNS = ("split", "test_set", "site", "annotation")


def find_task(name: str | None) -> Task:
    name, (unit, classes) = chosen_task(name, _TASKS)
    return Task(name, classes, "Normal", unit, unscored=(POOR,) if POOR in classes else ())


def read_sprsound(folder: Path, task_name: str | None) -> Corpus:
    task, recordings = find_task(task_name), find_recordings(folder)
    rows, faults = [], []
    for recording in recordings:
        try:
            rows += _rows(recording, task)
        except InputError as fault:
            faults.append(str(fault))
    raise_if_any(faults)
    if not rows:
        raise InputError(f"{folder} holds no item of the task {task.name}.")
    items = pd.DataFrame(rows).reindex(columns=[*ITEM_COLUMNS, *_EXTRA_COLUMNS])
    used = set(items["recording"])
    is_whole = pd.Series([r.part for r in recordings]).value_counts().to_dict() == RECORDINGS
    note = "" if is_whole else f", {len(recordings)} recordings, not the published set"
    return Corpus(
        description=DESCRIPTION + note,
        task=task,
        items=items,
        audio={r.name: r.audio for r in recordings if r.name in used},
        files={f"{r.part}/{p.name}": p for r in recordings for p in (r.audio, r.annotation)},
        warnings=[],
    )


def _rows(recording: Recording, task: Task) -> list[dict[str, Any]]:
    name, header = recording.name, read_header(recording.audio)
    patient, age, sex, site, _ = name.split("_")
    shared = {
        "recording": name,
        "patient": patient,
        "device": DEVICE,
        "age": float(age),
        "sex": "MF"[int(sex)],
        "split": "train" if recording.part == "train" else "test",
        "test_set": None if recording.part == "train" else recording.part,
        "site": site,
    }
    if task.unit == "cycle":
        events = sprsound_json.read_events(recording.annotation, header.seconds)
        spans = {f"{name}_{number:02d}": event for number, event in enumerate(events, 1)}
    else:
        spans = {name: (0.0, header.end, sprsound_json.read_record(recording.annotation))}
    return [
        shared
        | {"item": item, "start": start, "end": end, "annotation": kind}
        | {"label": kind if kind in task.classes else "Adventitious"}
        for item, (start, end, kind) in spans.items()
        if kind != POOR or POOR in task.classes
    ]
