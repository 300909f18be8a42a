"""The class prior that a network learns, which the decision rule `as` has to take out again."""

import math

import numpy as np

from lungsound.training.epochs import EpochPlan
from lungsound.training.mixup import Mixer, Pool

DRAWS, MOST_EPOCHS = 50_000, 200  # enough to know a share to about a hundredth


def drawn_shares(plan: EpochPlan, pool: Pool, mixer: Mixer | None) -> np.ndarray:
    """(classes,): each one's share of the labels in training batches, copies and mixup included.

    It rehearses epochs on the labels alone, with a generator of its own.
    """
    rng, totals = np.random.default_rng(0), np.zeros(len(pool.task.classes))
    for _ in range(min(math.ceil(DRAWS / plan.size), MOST_EPOCHS)):
        for batch in plan.batches(rng):
            labels = mixer(batch.rows, rng).labels if mixer else pool.one_hot(batch.rows)
            totals += labels.sum(axis=0)
    return totals / totals.sum()
