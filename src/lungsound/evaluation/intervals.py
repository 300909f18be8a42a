"""A confidence interval that respects how alike one patient's cycles are."""

import numpy as np

from lungsound.corpora.corpus import Task
from lungsound.evaluation.scores import task_scores
from lungsound.params.evaluate import EvaluateParams


def patient_intervals(
    counts: np.ndarray, task: Task, params: EvaluateParams
) -> dict[str, tuple[float, float]]:
    """95% percentile intervals of each score's mean over seeds, resampling whole patients.

    `counts` is (patients, seeds, true class, predicted class). Resamples in which a score is
    undefined do not count towards it; with one patient there is no interval, and it is NaN.
    """
    rng, patients = np.random.default_rng(params.seed), len(counts)
    flat = counts.reshape(patients, -1).astype(float)
    draws = (rng.integers(patients, size=patients) for _ in range(params.resamples))
    resampled = np.stack([np.bincount(draw, minlength=patients) @ flat for draw in draws])
    intervals = {}
    for name, values in task_scores(resampled.reshape(-1, *counts.shape[1:]), task).items():
        means = values.mean(axis=1)
        defined = means[~np.isnan(means)]
        usable = patients > 1 and len(defined)
        low, high = np.percentile(defined, [2.5, 97.5]) if usable else (np.nan, np.nan)
        intervals[name] = (float(low), float(high))
    return intervals
