"""The difference between two runs' scores on the same test items, and how sure it is."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import stats

from lungsound.core.task import Task
from lungsound.evaluation.events import resampled_event_scores
from lungsound.evaluation.intervals import resampled_scores
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.soft_scores import resampled_soft_scores, soft_scores
from lungsound.tasks.detection.scores import COUNTS, counts_by_patient, event_scores
from lungsound.tasks.scores import task_scores
from lungsound.tasks.tallies import counts_of_sides

FEWEST_PATIENTS = 1.5  # effective ones, on either side
_QUANTILES = 20_000


class Paired(EvaluateParams):
    """Made-up patients would swamp a small difference, so Student's t allows for few patients."""

    made_up_weight: ClassVar[float] = 0


RESAMPLING = Paired(resamples=2000, seed=0)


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
    """By score. Both runs get the same draws of patients, to whose noise the seeds' is added.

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
    if COUNTS[0] in first and COUNTS[0] in second:
        events = np.hstack([counts_by_patient(side) for side in (first, second)])
        scores = event_scores(events.sum(axis=0)) | scores
        resampled |= resampled_event_scores(events, RESAMPLING)
    found, patients = {}, _effective_patients(counts, task)
    for name, by_seed in scores.items():
        a, b = by_seed[:seeds], by_seed[seeds:]
        draws = resampled[name][:, seeds:].mean(axis=1) - resampled[name][:, :seeds].mean(axis=1)
        reach = np.nan
        if patients >= FEWEST_PATIENTS:
            noise = _student(draws.var() * (patients + 1) / (patients - 1), patients - 1, 0)
            reach = np.percentile(np.abs(noise + _seed_noise(a, b, is_paired)), 95)
        # Patients who all change alike say nothing of how others might.
        ends = b.mean() - a.mean() + np.array([-1, 1]) * (reach if reach > 1e-6 else np.nan)
        most = np.inf if name.startswith(("error_rate", "false_alarms", "log_loss")) else 100
        found[name] = Difference(float(a.mean()), float(b.mean()), *np.clip(ends, -most, most))
    return found


def _effective_patients(counts: np.ndarray, task: Task) -> float:
    """Kish's number, which a few large patients make small, of the normal or abnormal items."""
    of_class = counts[:, 0].sum(axis=-1)
    sides = (of_class @ np.isin(task.classes, own) for own in (task.normal, task.abnormal))
    return min((side.sum() ** 2 / (side**2).sum() for side in sides if side.any()), default=0)


def _side_by_side(a: dict[str, np.ndarray], b: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: np.hstack([a[name], b[name]]) for name in a}


def _seed_noise(a: np.ndarray, b: np.ndarray, is_paired: bool) -> np.ndarray:
    """Draws of the error in mean(b) - mean(a), by Student's t: few seeds say little of it.

    A run of one seed is taken to vary as the other does. If both have one, nothing is known.
    """
    if max(len(a), len(b)) == 1:
        return np.zeros(_QUANTILES)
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
    return _student(variance, freedom, 1)


def _student(variance: float, freedom: float, seed: int) -> np.ndarray:
    """Even quantiles in random order have less sampling error than random draws."""
    return np.sqrt(variance) * np.random.default_rng(seed).permutation(_quantiles(freedom))


@lru_cache(maxsize=8)
def _quantiles(freedom: float) -> np.ndarray:
    return stats.t.ppf((np.arange(_QUANTILES) + 0.5) / _QUANTILES, freedom)
