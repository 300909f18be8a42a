"""Confusion counts from a table of predictions, and their scores' means over seeds."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.task import Task
from lungsound.tasks.scores import task_scores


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
