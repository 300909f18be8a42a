"""The difference between two runs' scores on the same test items, and how sure it is."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import stats

from lungsound.core.vocabulary import ABNORMAL, NORMAL, Task, map_classes
from lungsound.evaluation.events import resampled_event_scores
from lungsound.evaluation.intervals import resampled_scores
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.probability_scores import resampled_soft_scores, soft_scores
from lungsound.tasks.detection.scores import COUNTS, counts_by_patient, event_scores
from lungsound.tasks.predictions import in_classes
from lungsound.tasks.scores import counts_of_sides, rounded, task_scores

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
    sides = (of_class @ np.isin(task.classes, group) for group in (task.normal, task.abnormal))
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
        variances = [side.var(ddof=1) / len(side) for side in (a, b)]
        variance = sum(variances)
        welch = variances[0] ** 2 / (len(a) - 1) + variances[1] ** 2 / (len(b) - 1)
        freedom = variance**2 / welch if welch else 1.0
    return _student(variance, freedom, 1)


def _student(variance: float, freedom: float, seed: int) -> np.ndarray:
    """Even quantiles in random order have less sampling error than random draws."""
    return np.sqrt(variance) * np.random.default_rng(seed).permutation(_quantiles(freedom))


@lru_cache(maxsize=8)
def _quantiles(freedom: float) -> np.ndarray:
    return stats.t.ppf((np.arange(_QUANTILES) + 0.5) / _QUANTILES, freedom)


_SHOWN = ("se", "sp", "as", "auroc")


def before_and_after(
    before: pd.DataFrame, after: pd.DataFrame, source: Task, task: Task
) -> dict[str, Any]:
    """`before` is in the source's classes. It stands against each seed, since it has no noise."""
    mapping = map_classes(source, task)
    before = pd.concat(before.assign(seed=seed) for seed in after["seed"].unique())
    sides = [
        in_classes(before, mapping.task, mapping.of_data, mapping.of_model),
        in_classes(after, mapping.task, mapping.of_data, mapping.of_data),
    ]
    found = differences(sides[0], sides[1], mapping.task)
    shown = {name: found[name] for name in _SHOWN}
    if len(mapping.task.abnormal) > 1:
        two = map_classes(Task("", (NORMAL, ABNORMAL), NORMAL), mapping.task)
        first, second = (in_classes(side, two.task, two.of_data, two.of_data) for side in sides)
        shown["as_2class"] = differences(first, second, two.task)["as"]
    return {
        "classes": mapping.in_words,
        "scores": {
            name: {
                "before": rounded(change.first),
                "after": rounded(change.second),
                "gain": rounded(change.points),
                "interval_95": [rounded(change.low), rounded(change.high)],
            }
            for name, change in shown.items()
        },
    }


def gain_headline(adaptation: dict[str, Any]) -> dict[str, float]:
    average, area = (adaptation["scores"][name] for name in ("as", "auroc"))
    low, high = average["interval_95"]
    numbers = {
        "as_before": average["before"],
        "auroc_before": area["before"],
        "as_gain": average["gain"],
        "as_gain_low": low,
        "as_gain_high": high,
    }
    return {name: value for name, value in numbers.items() if value is not None}


def gain_verdict(adaptation: dict[str, Any]) -> str:
    average = adaptation["scores"]["as"]
    if None in average["interval_95"]:
        return "These test patients are too few, or change too alike, to say if adapting helps."
    low, high = average["interval_95"]
    verdict = "is not distinguishable from noise"
    if not low <= 0 <= high:
        verdict = "is a gain beyond noise" if low > 0 else "is a loss beyond noise"
    return (
        f"Adapting took AS from {average['before']:.1f} to {average['after']:.1f}. The change of "
        f"{average['gain']:+z.1f} points ({low:+z.1f} to {high:+z.1f}) {verdict}."
    )
