"""A model's answers: for stretches of one channel, and for a corpus's items."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lungsound.tasks.pooling import Verdict

NO_LABEL = -1
NO_CYCLES = "no cycles"


class Answers(NamedTuple):
    spans: np.ndarray  # (n, 2) seconds
    labels: np.ndarray  # (n,) class indices, or NO_LABEL
    probabilities: np.ndarray  # (n, columns), NaN without a label
    reasons: np.ndarray  # (n,) for no label, and else None

    @classmethod
    def of(cls, spans: np.ndarray, labels: np.ndarray, probabilities: np.ndarray) -> "Answers":
        return cls(spans, labels, probabilities, np.full(len(spans), None))

    def without(self, rows: np.ndarray, reasons: np.ndarray | str) -> "Answers":
        """`rows` are flags or indices, and `reasons` are theirs."""
        answers = Answers(*(part.copy() for part in self))
        answers.labels[rows], answers.probabilities[rows] = NO_LABEL, np.nan
        answers.reasons[rows] = reasons
        return answers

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
        shares = zip(columns, self.probabilities.round(6).T, strict=True)
        table = pd.DataFrame(known | {f"p_{name}": values for name, values in shares})
        return table.assign(reason=pd.Series(self.reasons, dtype="str").where(self.labels < 0))


@dataclass(frozen=True)
class ChannelAnswer:
    rows: Answers  # one for each window, frame or cycle, or one for the whole
    events: Answers | None  # where the model places them itself
    parts: list[Verdict]  # that were judged
    part_noun: str
    verdict: Verdict | None  # None where too little is usable
    usable_seconds: float
    reason: str | None  # for the most of what is not usable


class Prediction(NamedTuple):
    predicted: np.ndarray  # (items,) class indices, or NO_LABEL
    probabilities: np.ndarray  # (items, classes)
    reasons: np.ndarray  # (items,) why each is not judged, or None
    features: np.ndarray  # (items, width), where the model heard each as one of its own items
    events: list[np.ndarray] | None = None  # under detection, as `Frames.events` gives them
