"""SPRSound 2022: 2683 recordings of children on one stethoscope, with 9089 labelled events.

Zhang et al., IEEE Transactions on Biomedical Circuits and Systems 16(5) 867-881 (2022). Both
recordings and events are labelled. The intra-patient test set has patients of the training part,
and the inter-patient one has new patients. The challenges of 2023 to 2025 each added a test set.
"""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.audio.decoding import read_header
from lungsound.core.errors import InputError, raise_if_any
from lungsound.core.items import ITEM_COLUMNS
from lungsound.core.vocabulary import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.sprsound import files
from lungsound.corpora.sprsound.files import OFFICIAL_YEAR, Recording, find_recordings
from lungsound.corpora.tasks import POOR, SPRSOUND_TASKS, label_of

DESCRIPTION = "SPRSound 2022"
DEVICE = "Yunting II"
RECORDINGS = {"train": 1949, "intra": 379, "inter": 355}
LATER_RECORDINGS = {2023: 871, 2024: 1704, 2025: 1309}

_EXTRA_COLUMNS = ("split", "test_set", "site", "annotation")


def description_of(year: int) -> str:
    return DESCRIPTION + ("" if year == OFFICIAL_YEAR else f", with the test set of {year}")


def read_sprsound(
    folder: Path, task: Task = SPRSOUND_TASKS["events7"], year: int = OFFICIAL_YEAR
) -> Corpus:
    recordings = find_recordings(folder, year)
    rows, faults = [], []
    warnings: list[str] = []
    for recording in recordings:
        try:
            rows += _rows(recording, task, warnings)
        except InputError as fault:
            faults.append(str(fault))
    raise_if_any(faults)
    if not rows:
        raise InputError(f"{folder} holds no item of the task {task.name}.")
    items = pd.DataFrame(rows).reindex(columns=[*ITEM_COLUMNS, *_EXTRA_COLUMNS])
    used = set(items["recording"])
    published = RECORDINGS
    if year != OFFICIAL_YEAR:
        published = {"train": RECORDINGS["train"], str(year): LATER_RECORDINGS[year]}
    is_whole = Counter(recording.part for recording in recordings) == published
    note = "" if is_whole else f", {len(recordings)} recordings, not the published set"
    return Corpus(
        description=description_of(year) + note,
        task=task,
        items=items,
        audio={r.name: r.audio for r in recordings if r.name in used},
        files={f"{r.part}/{p.name}": p for r in recordings for p in (r.audio, r.annotation)},
        warnings=warnings,
        places={row["item"]: row["place"] for row in rows},
    )


def _rows(recording: Recording, task: Task, warnings: list[str]) -> list[dict[str, Any]]:
    name, header = recording.name, read_header(recording.audio)
    patient, age, sex, site, _ = name.split("_")
    shared = {
        "recording": name,
        # Some later names lack it. This may join two children, but never parts one.
        "patient": patient or f"unknown_{age}_{sex}",
        "device": DEVICE,
        "age": float(age),
        "sex": "MF"[int(sex)],
        "split": "train" if recording.part == "train" else "test",
        "test_set": None if recording.part == "train" else recording.part,
        "site": site,
    }
    if task.unit != "recording":
        events = files.checked_events(recording.annotation, header.seconds, warnings)
        spans = {f"{name}_{number:02d}": event for number, event in enumerate(events, 1)}
    else:
        place = f"{recording.annotation.name}, record_annotation"
        spans = {name: (0.0, header.end, files.read_record(recording.annotation), place)}
    return [
        shared
        | {"item": item, "start": start, "end": end, "annotation": kind}
        | {"label": label_of(kind, task), "place": place}
        for item, (start, end, kind, place) in spans.items()
        if kind != POOR or POOR in task.classes
    ]
