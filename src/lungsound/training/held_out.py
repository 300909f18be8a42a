"""Scores a member on items that it does not learn from."""

import math

from lungsound.inference.items import decoder_of, predict_clips
from lungsound.models.backend import TorchBackend
from lungsound.models.member import Member
from lungsound.training.fold_data import Clips
from lungsound.training.params import TrainParams


class HeldOut:
    """The part that is scored after every epoch. It may be empty."""

    def __init__(self, member: Member, part: Clips, params: TrainParams) -> None:
        self._member, self._monitor = member, params.monitor
        self._labels, self._sound = part.labels, (part.clips, part.devices, part.places)
        self._part = "test" if params.select == "test" else "validation"

    def scores(self) -> dict[str, float]:
        if not len(self._labels):
            return {}
        answer = predict_clips(decoder_of(TorchBackend([self._member])), *self._sound)
        task = self._member.blueprint.task
        return {
            f"{self._part}_loss": task.log_loss(self._labels, answer.probabilities),
            f"{self._part}_as": float(task.scores(self._labels, answer.predicted)["as"]),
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
