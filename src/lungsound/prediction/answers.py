"""A model's labels for stretches of one channel, and their table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

NO_LABEL = -1


class Answers(NamedTuple):
    spans: np.ndarray  # (n, 2) seconds
    labels: np.ndarray  # (n,) class indices, or NO_LABEL
    probabilities: np.ndarray  # (n, columns)

    def without(self, unlabelled: np.ndarray) -> "Answers":
        probabilities = np.where(unlabelled[:, None], np.nan, self.probabilities)
        return Answers(self.spans, np.where(unlabelled, NO_LABEL, self.labels), probabilities)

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
