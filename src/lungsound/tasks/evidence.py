"""One answer from a recording's stretches, or from a patient's recordings."""

import numpy as np

# Of the rules tried on training patients, the mean under this line had the best balance of found
# and flagged. The highest probability alone flags most normal patients who have many recordings.
CLEAR = 0.9


def pooled(probabilities: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Over the first axis: the highest where that is clear, and else the mean."""
    highest = probabilities.max(axis=0)
    return np.where(highest >= CLEAR, highest, np.average(probabilities, 0, weights))


def pooled_sounds(parts: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """(sounds,) from (parts, sounds). In both, the highest is the probability of any sound.

    So a weak crackle in half of the parts and a weak wheeze in the others are not called normal.
    """
    sounds = pooled(parts, weights)
    sounds[parts.max(axis=0).argmax()] = pooled(parts.max(axis=1), weights)
    return sounds
