"""How often training shows each class, which the decision rule `as` has to allow for."""

import math
from dataclasses import replace

import numpy as np

from lungsound.augmentation.mixup import Mixer, Pool
from lungsound.training.epochs import EpochPlan
from lungsound.training.neighbours import Neighbours

DRAWS, MOST_EPOCHS = 50_000, 200  # enough to know a share to about a hundredth


def drawn_counts(
    plan: EpochPlan, pool: Pool, mixer: Mixer | None, neighbours: Neighbours | None = None
) -> np.ndarray:
    """(classes,): the labels of many training batches, copies, mixup and neighbours included.

    It rehearses epochs on the labels alone, with a generator of its own.
    """
    rng, totals = np.random.default_rng(0), np.zeros(len(pool.task.classes))
    for _ in range(min(math.ceil(DRAWS / plan.size), MOST_EPOCHS)):
        for batch in plan.batches(rng):
            rows = batch.rows
            if neighbours and not mixer:
                rows, _ = neighbours.within(neighbours.crops(rows, rng.random(len(rows))))
            labels = mixer(rows, rng).labels if mixer else pool.one_hot(rows)
            totals += labels.sum(axis=0)
    return totals


def original_counts(plan: EpochPlan, pool: Pool) -> np.ndarray:
    """The same without copies or mixup: what new patients are expected to bring.

    Patients keep the shares that they are drawn in, so one long recording does not speak for all.
    """
    own = slice(plan.originals)
    lengths, corpora = (
        None if rows is None else rows[own] for rows in (plan.lengths, plan.corpora)
    )
    plain = replace(
        plan,
        pool=plan.originals,
        patients=plan.patients[own],
        lengths=lengths,
        corpora=corpora,
        is_normal=None,
        company=None,
    )
    return drawn_counts(plain, pool, None)
