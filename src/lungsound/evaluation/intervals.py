"""A confidence interval that respects how alike one patient's cycles are."""

import numpy as np

from lungsound.evaluation.scores import challenge_scores
from lungsound.params.evaluate import EvaluateParams


def patient_intervals(
    counts: np.ndarray, normal: int, params: EvaluateParams
) -> dict[str, tuple[float, float]]:
    """95% percentile intervals of each score's mean over seeds, resampling whole patients.

    `counts` is (patients, seeds, true class, predicted class). Resamples in which a score is
    undefined do not count towards it; with one patient there is no interval, and it is NaN.
    """
    rng, patients = np.random.default_rng(params.seed), len(counts)
    resampled = np.stack(
        [counts[rng.integers(patients, size=patients)].sum(axis=0) for _ in range(params.resamples)]
    )
    intervals = {}
    for name, values in challenge_scores(resampled, normal).items():
        means = values.mean(axis=1)
        defined = means[~np.isnan(means)]
        usable = patients > 1 and len(defined)
        low, high = np.percentile(defined, [2.5, 97.5]) if usable else (np.nan, np.nan)
        intervals[name] = (float(low), float(high))
    return intervals
