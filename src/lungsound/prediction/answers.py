"""A model's labels for stretches of one channel, and their table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lungsound.core.task import Task

NO_LABEL = -1


class Answers(NamedTuple):
    spans: np.ndarray  # (n, 2) seconds
    labels: np.ndarray  # (n,) class indices, or NO_LABEL
    probabilities: np.ndarray  # (n, columns)

    def without(self, unlabelled: np.ndarray) -> "Answers":
        """`unlabelled` are flags or indices."""
        labels, probabilities = self.labels.copy(), self.probabilities.copy()
        labels[unlabelled], probabilities[unlabelled] = NO_LABEL, np.nan
        return Answers(self.spans, labels, probabilities)

    def at(self, threshold: float, task: Task) -> "Answers":
        """The likeliest abnormal class where all of them together reach `threshold`."""
        is_abnormal = np.isin(task.classes, task.abnormal)
        is_flagged = self.probabilities[:, is_abnormal].sum(axis=1, keepdims=True) >= threshold
        labels = np.where(is_abnormal == is_flagged, self.probabilities, -1).argmax(axis=1)
        return self._replace(labels=np.where(self.labels == NO_LABEL, NO_LABEL, labels))

    def table(
        self, file: str, channel: int | None, classes: Sequence[str], columns: Sequence[str]
    ) -> pd.DataFrame:
        known = {
            "file": [file] * len(self.spans),
            "channel": pd.array([channel] * len(self.spans), dtype="Int64"),
            "start": self.spans[:, 0],
            "end": self.spans[:, 1],
            "predicted": np.array([*classes, None], dtype=object)[self.labels],  # NO_LABEL is last
        }
        each = zip(columns, self.probabilities.round(6).T, strict=True)
        return pd.DataFrame(known | {f"p_{name}": own for name, own in each})
