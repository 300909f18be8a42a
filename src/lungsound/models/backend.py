"""Runs a model's members under torch."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import torch

from lungsound.features.segments import Segments
from lungsound.features.tensors import to_device
from lungsound.models.member import Member
from lungsound.models.screen import smoothed_probabilities
from lungsound.tasks.detection.rules import mean_rules


class TorchBackend:
    """`turns` gives those that answer in the members' place, as one module does for snapshots."""

    def __init__(
        self, members: Sequence[Member], turns: Callable[[], Iterable[Member]] | None = None
    ) -> None:
        self.members, self._turns = members, turns or (lambda: members)
        self.blueprint = blueprint = members[0].blueprint
        self.devices = sorted({name for member in members for name in member.frontend.devices})
        self.corrects_devices = any(member.frontend.corrects for member in members)
        self.rules = mean_rules([member.rules for member in members], blueprint.event_kinds)
        weights = [m.class_weights.cpu().numpy() for m in members if m.class_weights is not None]
        self.decision = blueprint.task.decision(blueprint.decision, weights)

    def classify(self, segments: Segments) -> tuple[np.ndarray, np.ndarray]:
        return _mean([member.answers(segments) for member in self._turns()])

    def detect(self, segments: Segments, frames: int) -> tuple[np.ndarray, np.ndarray]:
        return _mean([member.frames(segments, frames) for member in self._turns()])

    @torch.no_grad()
    def screen(self, wave: np.ndarray) -> np.ndarray:
        screen = self.members[0].screen
        assert screen
        logits = screen.eval()(to_device(wave[None], screen.window.device))
        return smoothed_probabilities(logits)[0].cpu().numpy()


def _mean(answers: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    return np.mean([values for values, _ in answers], axis=0), answers[0][1]
