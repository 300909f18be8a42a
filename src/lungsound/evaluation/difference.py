"""The difference between two runs' scores on the same test items, and how sure it is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from lungsound.core.task import Task
from lungsound.evaluation.events import resampled_event_scores
from lungsound.evaluation.intervals import interval_95, resampled_scores
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.soft_scores import resampled_soft_scores, soft_scores
from lungsound.tasks.detection.scores import COUNTS, counts_by_patient, event_scores
from lungsound.tasks.scores import task_scores
from lungsound.tasks.tallies import counts_of_sides

RESAMPLING = EvaluateParams(resamples=10_000, seed=0)


@dataclass(frozen=True)
class Difference:
    """The interval is of the second less the first. Whatever is undefined is NaN."""

    first: float
    second: float
    low: float
    high: float

    @property
    def points(self) -> float:
        return self.second - self.first


def differences(first: pd.DataFrame, second: pd.DataFrame, task: Task) -> dict[str, Difference]:
    """By score. Both runs get the same resamples of patients, to which seeds' noise is added.

    Tables that have the COUNTS of events get the events' scores too.
    """
    counts, seeds = counts_of_sides(first, second, task), first["seed"].nunique()
    is_paired = set(first["seed"]) == set(second["seed"])
    scores, resampled = (
        task_scores(counts.sum(axis=0), task),
        resampled_scores(counts, task, RESAMPLING),
    )
    scores |= _side_by_side(*(soft_scores(side, task) for side in (first, second)))
    resampled |= _side_by_side(
        *(resampled_soft_scores(s, task, RESAMPLING) for s in (first, second))
    )
    if COUNTS[0] in first:
        events = np.hstack([counts_by_patient(side) for side in (first, second)])
        scores = event_scores(events.sum(axis=0)) | scores
        resampled |= resampled_event_scores(events, RESAMPLING)
    found = {}
    for name, by_seed in scores.items():
        a, b = by_seed[:seeds], by_seed[seeds:]
        draws = resampled[name][:, seeds:].mean(axis=1) - resampled[name][:, :seeds].mean(axis=1)
        ends = interval_95(draws + _seed_noise(a, b, is_paired, len(draws)))
        # With two seeds, Student's t reaches beyond what percentages can differ by.
        most = np.inf if name.startswith(("error_rate", "false_alarms", "log_loss")) else 100
        low, high = np.clip(ends, -most, most) if len(counts) > 1 else (np.nan, np.nan)
        found[name] = Difference(float(a.mean()), float(b.mean()), low, high)
    return found


def _side_by_side(a: dict[str, np.ndarray], b: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: np.hstack([a[name], b[name]]) for name in a}


def _seed_noise(a: np.ndarray, b: np.ndarray, is_paired: bool, size: int) -> np.ndarray:
    """Draws of the error in mean(b) - mean(a), by Student's t: few seeds say little of it.

    A run of one seed is taken to vary as the other does. If both have one, nothing is known.
    """
    if max(len(a), len(b)) == 1:
        return np.zeros(size)
    if is_paired:
        variance, freedom = (b - a).var(ddof=1) / len(a), len(a) - 1.0
    elif min(len(a), len(b)) == 1:
        several = max(a, b, key=len)
        variance, freedom = several.var(ddof=1) * (1 + 1 / len(several)), len(several) - 1.0
    else:
        own = [side.var(ddof=1) / len(side) for side in (a, b)]
        variance = sum(own)
        welch = own[0] ** 2 / (len(a) - 1) + own[1] ** 2 / (len(b) - 1)
        freedom = variance**2 / welch if welch else 1.0
    # Even quantiles in random order have less sampling error than random draws.
    quantiles = (np.random.default_rng(1).permutation(size) + 0.5) / size
    return np.sqrt(variance) * stats.t.ppf(quantiles, freedom)
