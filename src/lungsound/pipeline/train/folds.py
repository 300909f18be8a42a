"""The audio and labels that a job learns from, assembled from what the earlier stages wrote."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lungsound.core import paths
from lungsound.core.audio_store import AudioStore, Clip, Level
from lungsound.core.files import read_json
from lungsound.core.items import IDENTITY_COLUMNS, UNLABELLED, Items, corpus_of, read_groups
from lungsound.core.splits import items_in, tested_folds
from lungsound.core.tables import read_table
from lungsound.core.vocabulary import Task
from lungsound.tasks.decision import Places
from lungsound.tasks.detection.marks import Marks, marks_of
from lungsound.tasks.task import Classification


@dataclass(frozen=True)
class Clips:
    """Clips with, for each, its target, recording device and patient."""

    clips: list[Clip]
    labels: np.ndarray
    devices: list[str]
    patients: list[str]
    groups: np.ndarray  # by the column that restricts mixup: a number from 0, or -1 if unknown
    places: Places | None = None  # of items that are to be labelled
    corpora: tuple[str, ...] = ()  # each clip's, where several are pooled
    marks: tuple[Marks, ...] = ()  # each clip's, under detection
    levels: tuple[Level, ...] = ()  # of test clips, whose silence is not judged

    def __len__(self) -> int:
        return len(self.clips)

    def __add__(self, other: "Clips") -> "Clips":
        return Clips(
            self.clips + other.clips,
            np.concatenate([self.labels, other.labels]),
            self.devices + other.devices,
            self.patients + other.patients,
            np.concatenate([self.groups, other.groups]),
            corpora=self.corpora + other.corpora,
            marks=self.marks + other.marks,
        )


@dataclass(frozen=True)
class FoldData:
    """It holds no test data, unless `train.select: test` puts that in `selection`."""

    train: Clips
    copies: Clips  # of training clips
    validation: Clips
    selection: Clips  # scored after every epoch
    gains: dict[str, list[float]]  # by device
    unlabelled: tuple[np.ndarray, ...] = ()  # further backgrounds


class Folds:
    def __init__(self, items: Items, grouping: str | None = None) -> None:
        """`grouping` is the column that restricts mixup."""
        self._groups = read_groups(grouping) if grouping else pd.Series(dtype=int)
        self.items, self.splits = items, read_table(paths.SPLITS)
        self._copies = read_table(paths.COPIES)
        self._audio, self._copied_audio = AudioStore(paths.CYCLES), AudioStore(paths.AUGMENT)
        self._gains = {f["fold"]: f["gains"] for f in read_json(paths.CALIBRATION)["folds"]}
        self.numbers: list[int] = sorted(self._gains)
        self.tested: list[int] = sorted(set(tested_folds(self.splits)["fold"].tolist()))

    def rows(self, fold: int, role: str) -> pd.DataFrame:
        return items_in(self.items.table, self.splits, fold, role)

    def part(self, fold: int, role: str) -> Clips:
        return self._part(self.rows(fold, role), self._audio)

    def test(self, fold: int) -> Clips:
        levels = self._audio.levels(self.rows(fold, "test").index)
        return replace(self.part(fold, "test"), levels=tuple(levels))

    def identities(self, fold: int, *roles: str) -> set[str]:
        """All that their recordings are known by, under any of their copies' names."""
        table, rows = self.items.table, items_in(self.items.table, self.splits, fold, *roles)
        alike = table[table["copy_group"].isin(rows["copy_group"].dropna())]
        return {value for name in IDENTITY_COLUMNS for value in alike[name].dropna()}

    def data(self, fold: int, select: str) -> FoldData:
        # The join with the training rows is what keeps copies out of the other parts.
        copies = self._copies[self._copies["fold"] == fold]
        copies = copies[["copy", "item"]].merge(self.rows(fold, "train"), on="item")
        return FoldData(
            train=self.part(fold, "train"),
            copies=self._part(copies.set_index("copy"), self._copied_audio),
            validation=self.part(fold, "validation"),
            selection=self.part(fold, "test" if select == "test" else "validation"),
            gains=self._gains[fold],
            unlabelled=tuple(self._audio.take(self.rows(fold, UNLABELLED).index)),
        )

    def _part(self, rows: pd.DataFrame, store: AudioStore) -> Clips:
        part, table = clips_of(rows, store, self.items.task, self._groups), self.items.marks
        if table is None:
            return part
        # A copy in another tempo has its events at other times.
        tempos = np.array(list(map(len, part.clips))) / (rows["end"] * self.items.rate).round()
        return replace(part, marks=tuple(map(Marks.scaled, marks_of(rows["item"], table), tempos)))


def clips_of(rows: pd.DataFrame, store: AudioStore, task: Task, groups: pd.Series) -> Clips:
    """`groups` is by item, and may be empty."""
    return Clips(
        clips=list(store.excerpts(rows.index)),
        labels=Classification(**vars(task)).targets(rows),
        devices=list(rows["device"]),
        patients=list(rows["patient"]),
        groups=groups.reindex(rows["item"], fill_value=-1).to_numpy(),
        places=Places.of(rows),
        corpora=tuple(corpus_of(rows)),
    )
