"""Scores a member on items that it does not learn from."""

import math

import numpy as np

from lungsound.evaluation.scores import challenge_scores, confusion
from lungsound.models.member import Member
from lungsound.training.job import Job, Settings


class HeldOut:
    """The part that is scored after every epoch. It may be empty."""

    def __init__(self, member: Member, job: Job, settings: Settings) -> None:
        self._member, self._labels, self._monitor = (
            member,
            job.selection.labels,
            settings.train.monitor,
        )
        self._segments = member.segments(job.selection.clips, job.selection.devices)
        self._places = job.selection.places
        self._part = "test" if settings.train.select == "test" else "validation"

    def scores(self) -> dict[str, float]:
        if not len(self._labels):
            return {}
        prediction = self._member.predict(self._segments, self._places)
        task = self._member.blueprint.task
        counts = confusion(self._labels, prediction.predicted, len(task.classes))
        return {
            f"{self._part}_loss": log_loss(prediction.probabilities, self._labels),
            f"{self._part}_as": float(challenge_scores(counts, task)["as"]),
        }

    def merit(self, point: dict[str, float]) -> float:
        value = point.get(f"{self._part}_{self._monitor}", math.nan)
        return -value if self._monitor == "loss" else value

    def in_words(self, point: dict[str, float]) -> str:
        words, part = f"loss {point['train_loss']:.3f}", self._part
        if len(self._labels):
            words += f", {part} loss {point[f'{part}_loss']:.3f}"
            if not math.isnan(score := point[f"{part}_as"]):  # it needs both kinds of item
                words += f", AS {score:.1f}"
        return words


def log_loss(probabilities: np.ndarray, labels: np.ndarray) -> float:
    return float(-np.log(np.maximum(probabilities[range(len(labels)), labels], 1e-12)).mean())
