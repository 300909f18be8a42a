"""One answer out of many: an item's from its segments', or a patient's from their items'."""

import numpy as np


def vote(
    owners: np.ndarray, answers: np.ndarray, probabilities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each owner's majority class, a tie going to the more probable, and its mean probabilities.

    `owners` counts from 0 and skips no number; `answers` are class indices.
    """
    mean = mean_by_owner(owners, probabilities)
    ballots = np.zeros_like(mean)
    np.add.at(ballots, (owners, answers), 1)
    return np.where(ballots == ballots.max(axis=1, keepdims=True), mean, -1).argmax(axis=1), mean


def mean_by_owner(owners: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(owners, k) from (rows, k). Features stay float32, which halves their memory."""
    counts = np.bincount(owners)
    sums = np.zeros((len(counts), values.shape[1]), np.result_type(values, np.float32))
    np.add.at(sums, owners, values)
    return np.divide(sums, counts[:, None], out=sums)
