"""A confidence interval that respects how alike one patient's cycles are."""

from collections.abc import Callable, Iterator

import numpy as np

from lungsound.core.task import Task
from lungsound.evaluation.params import EvaluateParams
from lungsound.tasks.scores import task_scores

Scorer = Callable[[np.ndarray, Task], dict[str, np.ndarray]]


def patient_intervals(
    counts: np.ndarray, task: Task, params: EvaluateParams, scorer: Scorer = task_scores
) -> dict[str, tuple[float, float]]:
    """95% percentile intervals of each score's mean over seeds. One patient gives NaN."""
    return {
        name: interval_95(values.mean(axis=1)) if len(counts) > 1 else (np.nan, np.nan)
        for name, values in resampled_scores(counts, task, params, scorer).items()
    }


def resampled_scores(
    counts: np.ndarray, task: Task, params: EvaluateParams, scorer: Scorer = task_scores
) -> dict[str, np.ndarray]:
    """Each score (resamples, runs), drawing whole patients, and the same ones for every run.

    `counts` is (patients, runs, true class, predicted class).
    """
    flat = counts.reshape(len(counts), -1).astype(float)
    resampled = np.stack([draw @ flat for draw in patient_draws(len(counts), params)])
    return scorer(resampled.reshape(-1, *counts.shape[1:]), task)


def patient_draws(patients: int, params: EvaluateParams) -> Iterator[np.ndarray]:
    """For each resample, how often it holds each patient."""
    rng = np.random.default_rng(params.seed)
    for _ in range(params.resamples):
        yield np.bincount(rng.integers(patients, size=patients), minlength=patients)


def interval_95(values: np.ndarray) -> tuple[float, float]:
    """Resamples in which a score is undefined do not count."""
    defined = values[~np.isnan(values)]
    low, high = np.percentile(defined, [2.5, 97.5]) if len(defined) else (np.nan, np.nan)
    return float(low), float(high)
