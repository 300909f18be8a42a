"""One answer out of many: an item's from its segments', or a patient's from their items'."""

import numpy as np


def vote(
    owners: np.ndarray, answers: np.ndarray, probabilities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each owner's majority class, a tie going to the more probable, and its mean probabilities.

    `owners` counts from 0 and skips no number; `answers` are class indices.
    """
    ballots, sums = np.zeros((2, owners.max(initial=-1) + 1, probabilities.shape[1]))
    np.add.at(ballots, (owners, answers), 1)
    np.add.at(sums, owners, probabilities)
    mean = sums / ballots.sum(axis=1, keepdims=True)
    return np.where(ballots == ballots.max(axis=1, keepdims=True), mean, -1).argmax(axis=1), mean
