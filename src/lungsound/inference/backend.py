"""What runs a model's networks. It decides nothing."""

from typing import Protocol

import numpy as np

from lungsound.features.segments import Segments
from lungsound.models.description import Blueprint
from lungsound.tasks.decision import Decision
from lungsound.tasks.detection.rules import Rules


class Backend(Protocol):
    """Answers are means over the members. Features (segments, width) are the first member's."""

    blueprint: Blueprint
    devices: list[str]
    corrects_devices: bool
    rules: Rules
    decision: Decision

    def classify(self, segments: Segments) -> tuple[np.ndarray, np.ndarray]:
        """A classifier's probabilities (segments, classes), and features."""

    def detect(self, segments: Segments, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """A detector's outputs (segments, frames, all of its sounds' OUTPUTS), and features."""

    def screen(self, wave: np.ndarray) -> np.ndarray:
        """Probabilities (steps, KINDS), of a model that has a screen."""

    def phases(self, wave: np.ndarray) -> np.ndarray:
        """Cosines and sines (frames, 2), of a model that finds breaths."""
