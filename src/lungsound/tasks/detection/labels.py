"""The label of a cycle or a recording, from the probability that it holds each sound."""

from collections.abc import Sequence

import numpy as np

from lungsound.core.vocabulary import SOUNDS


def labels_of(sounds: np.ndarray, classes: Sequence[str] = SOUNDS) -> tuple[np.ndarray, np.ndarray]:
    """Class indices, and probabilities that take the two sounds to be independent.

    `sounds` is (items, EVENTS), and `classes` are SOUNDS, or normal and abnormal.
    """
    crackle, wheeze = (np.stack([1 - own, own], axis=1) for own in sounds.T)
    probabilities = (wheeze[:, :, None] * crackle[:, None]).reshape(-1, len(SOUNDS))
    labels = (sounds >= 0.5) @ np.array([1, 2])
    if len(classes) == len(SOUNDS):
        return labels, probabilities
    return labels.clip(max=1), np.column_stack([probabilities[:, 0], 1 - probabilities[:, 0]])
