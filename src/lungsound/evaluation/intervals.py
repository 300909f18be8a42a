"""Confidence intervals that hold with few patients, and however alike one patient's items are.

A Bayesian bootstrap gives each patient a random weight. Patients who score alike would give it no
width, so it adds a made-up normal and abnormal patient of half the weight. They are all right in
the even draws, and all wrong in the odd ones. The interval spans those of both kinds of draw.
"""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from lungsound.core.vocabulary import Task
from lungsound.evaluation.params import EvaluateParams
from lungsound.tasks.scores import rounded, task_scores

Scorer = Callable[[np.ndarray, Task], dict[str, np.ndarray]]
MADE_UP = 4  # they come last: normal and right, normal and wrong, then the abnormal ones
_CELLS_AT_ONCE = 250_000


def patient_draws(patients: int, params: EvaluateParams, items: int = 0) -> Iterator[np.ndarray]:
    """Weights of (resamples, patients + MADE_UP), in lots that suit a table of so many `items`."""
    rng = np.random.default_rng(params.seed)
    shapes = np.append(np.ones(patients), np.full(MADE_UP, params.made_up_weight))
    lot = max(1, _CELLS_AT_ONCE // max(len(shapes), items))
    for done in range(0, params.resamples, lot):
        numbers = np.arange(done, min(done + lot, params.resamples))
        weights = rng.standard_gamma(shapes, (len(numbers), len(shapes)))
        weights[:, patients:] *= numbers[:, None] % 2 == np.arange(MADE_UP) % 2
        yield weights


def resampled_sums(real: np.ndarray, made_up: np.ndarray, params: EvaluateParams) -> np.ndarray:
    """(resamples, ...) from tallies of (patients, ...). Every score gets the same draws."""
    tallies = np.concatenate([real, np.broadcast_to(made_up, (MADE_UP, *real.shape[1:]))])
    draws = patient_draws(len(real), params)
    return np.concatenate([np.tensordot(lot, tallies, 1) for lot in draws])


def typical_size(sizes: np.ndarray) -> float:
    """A made-up patient's: the root mean square of those who have any items."""
    return math.sqrt(np.square(sizes, dtype=float).sum() / (np.count_nonzero(sizes) or 1))


def resampled_scores(
    counts: np.ndarray, task: Task, params: EvaluateParams, scorer: Scorer = task_scores
) -> dict[str, np.ndarray]:
    """Each score (resamples, runs), from `counts` (patients, runs, true class, predicted class)."""
    of_class = counts[:, 0].sum(axis=-1)
    is_normal, is_abnormal = (
        np.isin(task.classes, group) for group in (task.normal, task.abnormal)
    )
    made_up = []
    for side, other in ((is_normal, is_abnormal), (is_abnormal, is_normal)):
        totals = of_class.sum(axis=0) * side
        items = typical_size(of_class[:, side].sum(axis=1)) * totals / (totals.sum() or 1)
        made_up += [np.diag(items), np.outer(items, other / other.sum())]
    return scorer(resampled_sums(counts, np.array(made_up)[:, None], params), task)


def intervals_95(
    by_seed: Mapping[str, np.ndarray], resampled: Mapping[str, np.ndarray], patients: int
) -> dict[str, list[float | None]]:
    """Of each score's mean over seeds. It holds the score, and one patient gives none."""
    found = {}
    for name, values in by_seed.items():
        draws = resampled[name].mean(axis=1)
        spans = [np.percentile(draws[kind::2], [2.5, 97.5]) for kind in range(2)]
        ends = np.append(spans, values.mean())
        is_given = patients > 1 and np.ptp(ends) > 1e-6  # precision is fixed if one class is absent
        found[name] = [rounded(end) if is_given else None for end in (ends.min(), ends.max())]
    return found
