"""The label of a cycle or a recording, from the probability that it holds each sound."""

from collections.abc import Sequence

import numpy as np

from lungsound.core.vocabulary import SOUNDS


def labels_of(sounds: np.ndarray, classes: Sequence[str] = SOUNDS) -> tuple[np.ndarray, np.ndarray]:
    """Class indices and probabilities, from `sounds` (items, EVENTS).

    `classes` are SOUNDS, or normal and abnormal. The two sounds are taken to be independent.
    """
    crackle, wheeze = sounds.T
    both, normal = crackle * wheeze, (1 - crackle) * (1 - wheeze)
    probabilities = np.column_stack([normal, crackle - both, wheeze - both, both])
    return within(classes, (sounds >= 0.5) @ np.array([1, 2]), probabilities)


def within(
    classes: Sequence[str], labels: np.ndarray, probabilities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From answers in SOUNDS."""
    if len(classes) == len(SOUNDS):
        return labels, probabilities
    return labels.clip(max=1), np.column_stack([probabilities[:, 0], 1 - probabilities[:, 0]])
