"""What a classifier and a detector share: from a backend's outputs to labels and verdicts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lungsound.core.audio_store import Excerpt
from lungsound.core.errors import InputError
from lungsound.core.vocabulary import Task
from lungsound.inference.backend import Backend
from lungsound.inference.gate import Gate, is_too_little
from lungsound.tasks.decision import Places
from lungsound.tasks.pooling import Judge, Verdict
from lungsound.tasks.task import Classification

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


Windows = tuple[float, float]  # their length and step, in seconds


@dataclass(frozen=True)
class Inputs:
    """Items to answer for. One without a gate is judged whatever it holds."""

    clips: Sequence[Excerpt]
    devices: Sequence[str]
    gates: Sequence[Gate | None]
    places: Places | None = None  # which let cycles take context from each other


class Decoder(ABC):
    """`task` has the classes of a channel's rows. A `threshold` moves no probability."""

    def __init__(self, backend: Backend, task: Task, threshold: float | None) -> None:
        self.backend, self.blueprint = backend, backend.blueprint
        self.task = replace(task, threshold=threshold)
        self.judge, self.rate = Judge(self.task), backend.blueprint.audio.rate

    @abstractmethod
    def columns(self, has_cycles: bool) -> Sequence[str]:
        """What the probabilities of a channel's rows are of."""

    @abstractmethod
    def of_channel(
        self, gate: Gate, device: str, cycles: np.ndarray | None, windows: Windows | None
    ) -> ChannelAnswer:
        """`cycles` are spans (n, 2) in seconds."""

    @abstractmethod
    def task_for(self, data: Task) -> Classification:
        """The classes in which it answers for such items."""

    @abstractmethod
    def of_items(self, inputs: Inputs, data: Task) -> Prediction:
        """Each gets what `of_channel` gives it: its cycle's row, or its recording's verdict."""

    def _summarised(
        self,
        rows: Answers,
        tiles: np.ndarray,
        noun: str,
        events: Answers | None = None,
        parts: list[Verdict] | None = None,
    ) -> ChannelAnswer:
        """`tiles` are the rows' own times. The rows are the parts, unless those are given."""
        seconds, is_usable = np.diff(tiles)[:, 0], rows.labels != NO_LABEL
        usable, reason = float(seconds[is_usable].sum()), None
        if not is_usable.all():
            reason = pd.Series(seconds).groupby(rows.reasons).sum().idxmax()
        if is_too_little(usable, seconds.sum()):
            return ChannelAnswer(rows, events, [], noun, None, usable, reason or NO_CYCLES)
        weights = seconds[is_usable] if parts is None else np.ones(len(parts))
        parts = parts or self.judge.of_items(rows.labels[is_usable], rows.probabilities[is_usable])
        verdict = self.judge.together(parts, weights)
        return ChannelAnswer(rows, events, parts, noun, verdict, usable, reason)

    def _of_verdicts(self, channels: Sequence[ChannelAnswer]) -> Prediction:
        predicted, reasons = np.full(len(channels), NO_LABEL), np.full(len(channels), None)
        probabilities = np.full((len(channels), len(self.task.classes)), np.nan)
        for n, channel in enumerate(channels):
            if channel.verdict:
                predicted[n] = self.task.classes.index(channel.verdict.predicted)
                probabilities[n] = self.judge.probabilities(channel.verdict)
            else:
                reasons[n] = channel.reason
        return Prediction(predicted, probabilities, reasons, np.empty((len(channels), 0)))


class NotFiniteError(InputError):
    def __init__(self) -> None:
        super().__init__("the model answers NaN. Is the audio's level sound?")


def require_finite(values: np.ndarray) -> None:
    if not np.isfinite(values).all():
        raise NotFiniteError
