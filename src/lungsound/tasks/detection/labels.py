"""The label of a cycle or a recording, from the probability that it holds each sound."""

from collections.abc import Sequence

import numpy as np

from lungsound.core.vocabulary import SOUNDS


def labels_of(
    sounds: np.ndarray, classes: Sequence[str] = SOUNDS, are_calibrated: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Class indices and probabilities, from `sounds` (items, EVENTS).

    `classes` are SOUNDS, or normal and abnormal. The two sounds are taken to be independent,
    unless they `are_calibrated` so that the higher one is the probability of any.
    """
    crackle, wheeze = sounds.T
    both = np.minimum(crackle, wheeze) if are_calibrated else crackle * wheeze
    normal = 1 - np.maximum(crackle, wheeze) if are_calibrated else (1 - crackle) * (1 - wheeze)
    probabilities = np.column_stack([normal, crackle - both, wheeze - both, both])
    labels = (sounds >= 0.5) @ np.array([1, 2])
    if len(classes) == len(SOUNDS):
        return labels, probabilities
    return labels.clip(max=1), np.column_stack([probabilities[:, 0], 1 - probabilities[:, 0]])
