"""From the probabilities of segments to the labels of their items."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import Task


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


CONTEXT_SECONDS = 20  # to either side: all of a usual recording, but not of a night's


@dataclass(frozen=True)
class Places:
    """Where items lie. Those of one channel of one recording share a track."""

    tracks: np.ndarray
    middles: np.ndarray  # in seconds

    @classmethod
    def of(cls, items: pd.DataFrame) -> "Places":
        tracks = items.groupby(["recording", "channel"], dropna=False).ngroup().to_numpy()
        return cls(tracks, ((items["start"] + items["end"]) / 2).to_numpy())


@dataclass(frozen=True)
class Decision:
    weights: np.ndarray  # of each class's probability
    context: float  # the share of an item's probabilities that its surroundings give

    def __call__(
        self, owners: np.ndarray, of_segments: np.ndarray, places: Places | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each item's class and probabilities, from those of `each` segment and its owner."""
        if self.context and places is not None:
            around = _mean_around(mean_by_owner(owners, of_segments), places)
            of_segments = (1 - self.context) * of_segments + self.context * around[owners]
        if (self.weights != 1).any():
            of_segments = of_segments * self.weights
            of_segments /= of_segments.sum(axis=1, keepdims=True)
        return vote(owners, of_segments.argmax(axis=1), of_segments)


def weights_for_as(counts: np.ndarray, learnt: np.ndarray, task: Task) -> np.ndarray:
    """What makes the likeliest class the best answer for AS, on `counts` items of each class.

    The network's probabilities hold the prior `learnt`, in any unit. The weights exchange that for
    AS's own, in which the normal class weighs as much as all abnormal ones together.
    """
    is_abnormal, is_normal = (
        np.isin(task.classes, group) for group in (task.abnormal, task.normal)
    )
    wanted = np.where(is_normal, 1, counts / (counts[is_abnormal].sum() or counts.sum()))
    shares = learnt / (learnt[is_abnormal].sum() or learnt.sum())
    # Nothing speaks for or against a class that was never drawn.
    return np.divide(wanted, shares, out=np.ones(len(counts)), where=shares * wanted > 0)


def _mean_around(values: np.ndarray, places: Places) -> np.ndarray:
    """For each item, the mean over those near it on its track, itself included."""
    means, order = np.empty_like(values), np.lexsort((places.middles, places.tracks))
    for rows in np.split(order, np.flatnonzero(np.diff(places.tracks[order])) + 1):
        middles = places.middles[rows]
        first = np.searchsorted(middles, middles - CONTEXT_SECONDS, "left")
        stop = np.searchsorted(middles, middles + CONTEXT_SECONDS, "right")
        sums = np.cumsum(np.pad(values[rows], ((1, 0), (0, 0))), axis=0)
        means[rows] = (sums[stop] - sums[first]) / (stop - first)[:, None]
    return means
