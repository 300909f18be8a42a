"""The audio and labels that a job learns from."""

from dataclasses import dataclass

import numpy as np

from lungsound.core.excerpts import Clip
from lungsound.tasks.decision import Places
from lungsound.tasks.detection.marks import Marks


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
    levels: tuple[float, ...] = ()  # of test clips, whose silence is not judged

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
