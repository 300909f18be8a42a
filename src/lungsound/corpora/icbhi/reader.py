"""ICBHI 2017: 920 recordings of 126 patients on four devices, with 6898 labelled cycles.

Rocha et al., Physiological Measurement 40 035001 (2019). Each cycle is marked for crackles and
wheezes, each patient has a diagnosis, and the challenge's split file puts each recording in the
training or the test part.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.audio.decoding import Header, read_header
from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.items import ITEM_COLUMNS
from lungsound.core.vocabulary import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi import files as annotations
from lungsound.corpora.icbhi.addresses import DIAGNOSIS_FILE, SPLIT_FILE, address_of
from lungsound.corpora.icbhi.files import IcbhiFiles, find_files
from lungsound.corpora.tasks import DISEASE_KINDS, ICBHI_TASKS, LABELS

RECORDINGS, CYCLES = 920, 6898

_EXTRA_COLUMNS = ("split", "site", "mode", "crackle", "wheeze", "diagnosis", "weight", "height")


def read_icbhi(
    folder: Path, task: Task = ICBHI_TASKS["cycles4"], beside: Path | None = None
) -> Corpus:
    """Read annotations and audio headers. Side files may also lie in the folder `beside`."""
    files = find_files(folder, beside)
    headers, rows, faults = {}, [], []
    warnings: list[str] = []
    for recording, audio in files.audio.items():
        try:
            headers[recording] = read_header(audio)
            path, seconds = files.annotations[recording], headers[recording].seconds
            rows += _cycle_rows(recording, annotations.read_cycles(path, seconds, warnings))
        except InputError as fault:
            faults.append(str(fault))
    raise_if_any(faults)
    split_file = files.side.get("split")
    split = annotations.read_split(split_file, warnings) if split_file else {}
    items = _with_side_files(pd.DataFrame(rows), files, split, warnings)
    labels = np.array(LABELS[task.name][1])
    if task.unit != "recording":
        items["label"] = labels[items["crackle"] + 2 * items["wheeze"]]
    else:
        items = _whole_recordings(items, headers)
        items["label"] = labels[_disease_groups(items, files.side.get("diagnosis"))]
        items["place"] = items["diagnosed_in"]
    read = [*files.audio.values(), *files.annotations.values(), *files.side.values()]
    return Corpus(
        description=_describe(headers, len(rows)),
        task=task,
        items=items.reindex(columns=[*ITEM_COLUMNS, *_EXTRA_COLUMNS]),
        audio=files.audio,
        files={path.name: path for path in read},
        warnings=warnings,
        split_fault=_split_fault(items, split_file, split),
        in_cycles=frozenset(files.audio),
        places=dict(zip(items["item"], items["place"], strict=True)),
    )


def _split_fault(items: pd.DataFrame, path: Path | None, split: dict[str, str]) -> str | None:
    sides = items.reindex(columns=["split"])["split"]
    unlisted = items.loc[sides.isna(), "recording"].unique().tolist()
    other_way = "or set split.protocol=patient_folds, which needs no split file."
    if path is None:
        return (
            f"the official split file is missing; Kaggle's copy has none. Download "
            f"{address_of(SPLIT_FILE)} into the corpus's folder (or beside its zip), {other_way}"
        )
    if sides.isna().all():
        return (
            f"{path} names none of the recordings: it has names such as {next(iter(split))}, and "
            f"the corpus such as {unlisted[0]}. Give the recordings' own split file, {other_way}"
        )
    if unlisted:
        return f"the split file lacks {listed(unlisted, 200)}. Add each to {path}, {other_way}"
    return None


def _cycle_rows(recording: str, cycles: list[dict[str, Any]]) -> list[dict[str, Any]]:
    patient, _, site, mode, device = recording.split("_")
    shared = {"recording": recording, "patient": patient, "device": device}
    return [
        {
            "item": f"{recording}_{number:02d}",
            "site": site,
            "mode": mode,
            **shared,
            **cycle,
        }
        for number, cycle in enumerate(cycles, 1)
    ]


def _whole_recordings(cycles: pd.DataFrame, headers: dict[str, Header]) -> pd.DataFrame:
    """`crackle` and `wheeze` then say whether any cycle has one."""
    items = cycles.drop_duplicates("recording", ignore_index=True)
    heard = cycles.groupby("recording", sort=False)[["crackle", "wheeze"]].max()
    ends = [headers[recording].end for recording in items["recording"]]
    return items.assign(item=items["recording"], start=0.0, end=ends, **heard.to_dict("list"))


def _disease_groups(items: pd.DataFrame, path: Path | None) -> list[int]:
    if path is None:
        raise InputError(
            f"the disease tasks need the diagnoses. Download {address_of(DIAGNOSIS_FILE)} into "
            "the corpus's folder, or beside its zip."
        )
    if lacking := sorted(set(items.loc[items["diagnosis"].isna(), "patient"])):
        raise InputError(f"{path} has no diagnosis of patient {listed(lacking)}. Add each.")
    return [DISEASE_KINDS.index(annotations.DISEASE_GROUPS[name]) for name in items["diagnosis"]]


def _with_side_files(
    items: pd.DataFrame, files: IcbhiFiles, split: dict[str, str], warnings: list[str]
) -> pd.DataFrame:
    numbers = items["patient"].map(int)
    if path := files.side.get("split"):
        sides = {annotations.split_key(name): side for name, side in split.items()}
        keys = items["recording"].map(annotations.split_key)
        items = items.assign(split=keys.map(sides))
        if absent := sorted(sides.keys() - set(keys)):
            warnings.append(
                f"{len(absent)} of the recordings in {path.name} are not in the corpus "
                f"(the first is {absent[0]}); scores cover the other {len(files.audio)}."
            )
    if path := files.side.get("diagnosis"):
        diagnoses, places = annotations.read_diagnoses(path, warnings)
        items = items.assign(diagnosis=numbers.map(diagnoses), diagnosed_in=numbers.map(places))
    if path := files.side.get("demographics"):
        known = annotations.read_demographics(path, warnings)
        items = items.join(pd.DataFrame([known.get(number, {}) for number in numbers]))
    return items


def _describe(headers: dict[str, Header], cycles: int) -> str:
    notes = ["ICBHI"]
    # The Littmann 3200's aside, nearly every recording was published at 44.1 kHz.
    rates = [header.rate for name, header in headers.items() if not name.endswith("Litt3200")]
    if rates and max(rates) < 44_100:
        notes.append(f"{max(rates) / 1000:g} kHz filtered copy")
    if (len(headers), cycles) != (RECORDINGS, CYCLES):
        notes.append(f"{len(headers)} recordings and {cycles} cycles, not the published set")
    return ", ".join(notes)
