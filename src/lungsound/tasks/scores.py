"""The scores of the ICBHI and SPRSound challenges, in percent, from confusion counts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import Task


def confusion(labels: np.ndarray, predicted: np.ndarray, classes: int) -> np.ndarray:
    """(true class, predicted class) counts, from class indices."""
    cells = np.bincount(labels * classes + predicted, minlength=classes**2)
    return cells.reshape(classes, classes)


def task_scores(counts: np.ndarray, task: Task) -> dict[str, np.ndarray]:
    """The challenges', accuracy and, of two classes, the abnormal's precision, recall and F1."""
    scores = challenge_scores(counts, task)
    scores["accuracy"] = percent(np.trace(counts, axis1=-2, axis2=-1), counts.sum(axis=(-2, -1)))
    if len(task.classes) == 2:
        positive, by_class = task.classes.index(task.abnormal[0]), class_scores(counts)
        scores |= {name: by_class[name][..., positive] for name in ("precision", "recall", "f1")}
    return scores


def challenge_scores(counts: np.ndarray, task: Task) -> dict[str, np.ndarray]:
    """SE, SP, their average AS, their harmonic mean HS, and Score, the average of AS and HS.

    `counts` is (..., true, predicted). SE is the share of abnormal items given their exact class,
    and SP that of normal items called normal. A score with no items behind it is NaN.
    """
    return _from_hits(np.diagonal(counts, axis1=-2, axis2=-1), counts, task)


def two_class_scores(counts: np.ndarray, task: Task) -> dict[str, np.ndarray]:
    """The same scores where any abnormal answer for an abnormal item is a hit."""
    is_abnormal = np.isin(task.classes, task.abnormal)
    is_hit = np.outer(is_abnormal, is_abnormal) | np.eye(len(task.classes), dtype=bool)
    return _from_hits((counts * is_hit).sum(axis=-1), counts, task)


def class_scores(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Of each class against the rest, (..., classes). Recall is also called sensitivity."""
    hits = np.diagonal(counts, axis1=-2, axis2=-1)
    true, called = counts.sum(axis=-1), counts.sum(axis=-2)
    false_alarms = percent(called - hits, true.sum(axis=-1, keepdims=True) - true)
    return {
        "precision": percent(hits, called),
        "recall": percent(hits, true),
        "f1": percent(2 * hits, true + called),
        "specificity": 100 - false_alarms,
        "false_alarm_rate": false_alarms,
    }


def percent(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        return 100 * part / whole


def score_text(value: float | None) -> str:
    return "n/a" if value is None else f"{value:z.1f}"


def _from_hits(hits: np.ndarray, counts: np.ndarray, task: Task) -> dict[str, np.ndarray]:
    totals = counts.sum(axis=-1)
    se, sp = (
        percent(hits[..., group].sum(axis=-1), totals[..., group].sum(axis=-1))
        for group in (np.isin(task.classes, task.abnormal), np.isin(task.classes, task.normal))
    )
    average, harmonic = (se + sp) / 2, 2 * se * sp / np.where(se + sp == 0, 1, se + sp)
    return {"se": se, "sp": sp, "as": average, "hs": harmonic, "score": (average + harmonic) / 2}


def mean_scores(predictions: pd.DataFrame, task: Task) -> dict[str, float | None]:
    return means(task_scores(total_counts(predictions, task), task))


def total_counts(predictions: pd.DataFrame, task: Task) -> np.ndarray:
    """(seed, true class, predicted class)."""
    return counts_by(predictions, "seed", task)[1].sum(axis=0)


def counts_by(predictions: pd.DataFrame, column: str, task: Task) -> tuple[list[Any], np.ndarray]:
    """The column's values, and counts of (value, seed, true class, predicted class)."""
    group, values = pd.factorize(predictions[column], sort=True)
    seed, seeds = pd.factorize(predictions["seed"], sort=True)
    classes = pd.Index(task.classes)
    true, called = (classes.get_indexer(predictions[name]) for name in ("label", "predicted"))
    counts = np.zeros((len(values), len(seeds), len(classes), len(classes)), dtype=int)
    np.add.at(counts, (group, seed, true, called), 1)
    return list(values), counts


def counts_of_sides(first: pd.DataFrame, second: pd.DataFrame, task: Task) -> np.ndarray:
    """(patient of either table, seed, true class, predicted class), the first's seeds first."""
    ranks = [pd.factorize(side["seed"], sort=True)[0] for side in (first, second)]
    both = [first.assign(seed=ranks[0]), second.assign(seed=ranks[1] + ranks[0].max() + 1)]
    return counts_by(pd.concat(both), "patient", task)[1]


def means(by_seed: Mapping[str, np.ndarray]) -> dict[str, float | None]:
    return {name: rounded(values.mean()) for name, values in by_seed.items()}


def rounded(value: float) -> float | None:
    return None if math.isnan(value) else round(float(value), 2) + 0.0  # never -0.0
