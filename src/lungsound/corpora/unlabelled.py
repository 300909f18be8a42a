"""A folder of recordings without labels, which lends backgrounds and its device's spectrum."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.audio.header import read_header
from lungsound.core.errors import InputError, printable, raise_if_any
from lungsound.core.items import ITEM_COLUMNS
from lungsound.core.task import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.folders import is_audio, walk

PIECE_SECONDS = 5  # longer than a breath, and short enough to serve whole as a background


def read_unlabelled(folder: Path, device: str, task: Task) -> Corpus:
    """Each file counts as a patient, and its channels are mixed."""
    found = filter(is_audio, walk(folder))
    files = {printable(path.relative_to(folder).as_posix()): path for path in found}
    if not files:
        raise InputError(f"{folder} holds no audio.")
    rows: list[dict[str, Any]] = []
    faults = []
    for name, path in files.items():
        try:
            end = read_header(path).end
        except InputError as fault:
            faults.append(str(fault))
            continue
        bounds = np.linspace(0, end, max(1, round(end / PIECE_SECONDS)) + 1)
        shared = {"recording": name, "patient": name, "device": device}
        rows += [
            shared | {"item": f"{name}_{n + 1}", "start": bounds[n], "end": bounds[n + 1]}
            for n in range(len(bounds) - 1)
        ]
    raise_if_any(faults)
    items = pd.DataFrame(rows).reindex(columns=[*ITEM_COLUMNS, "split"])
    return Corpus(
        f"{len(files)} unlabelled recordings of {device}",
        task,
        items,
        files,
        files,
        [],
        is_private=True,
    )
