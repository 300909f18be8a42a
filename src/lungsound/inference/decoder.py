"""What a classifier and a detector share: from a backend's outputs to labels and verdicts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError
from lungsound.core.excerpts import Excerpt
from lungsound.core.task import Task
from lungsound.inference.answers import NO_CYCLES, NO_LABEL, Answers, ChannelAnswer, Prediction
from lungsound.inference.backend import Backend
from lungsound.inference.gate import Gate, is_too_little
from lungsound.tasks.classification import Classification
from lungsound.tasks.decision import Places
from lungsound.tasks.pooling import Judge, Verdict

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
