"""AUROC, abnormal against normal: how well the probabilities rank items, at any threshold."""

from itertools import islice

import numpy as np
import pandas as pd

from lungsound.core.task import Task
from lungsound.evaluation.intervals import patient_draws
from lungsound.evaluation.params import EvaluateParams
from lungsound.tasks.scores import percent

_CELLS_AT_ONCE = 1_000_000


def aurocs(predictions: pd.DataFrame, task: Task) -> np.ndarray:
    """(seeds,) in percent, with folds pooled. NaN without both kinds of item."""
    patients = pd.Index(predictions["patient"].unique())
    runs = (_Run(own, task, patients) for _, own in predictions.groupby("seed"))
    return np.concatenate([run.auroc(np.ones((len(patients), 1))) for run in runs])


def resampled_aurocs(predictions: pd.DataFrame, task: Task, params: EvaluateParams) -> np.ndarray:
    """(resamples, seeds), from the same draws of patients as the other scores."""
    patients = pd.Index(predictions["patient"].unique()).sort_values()
    draws, found = patient_draws(len(patients), params), []
    size = max(1, _CELLS_AT_ONCE * predictions["seed"].nunique() // len(predictions))
    runs = [_Run(own, task, patients) for _, own in predictions.groupby("seed")]
    while chunk := list(islice(draws, size)):
        weights = np.stack(chunk, axis=1).astype(float)
        found.append(np.stack([run.auroc(weights) for run in runs], axis=1))
    return np.concatenate(found)


class _Run:
    """One seed's items, sorted once, so that each resample costs a cumulative sum."""

    def __init__(self, rows: pd.DataFrame, task: Task, patients: pd.Index) -> None:
        doubt = 1 - rows[[f"p_{name}" for name in (task.normal, *task.unscored)]].sum(axis=1)
        table = pd.DataFrame({"doubt": doubt, "owner": patients.get_indexer(rows["patient"])})
        normal = table[(rows["label"] == task.normal).to_numpy()].sort_values("doubt")
        abnormal = table[rows["label"].isin(task.abnormal).to_numpy()]
        self._normal, self._abnormal = normal["owner"].to_numpy(), abnormal["owner"].to_numpy()
        self._below = np.searchsorted(normal["doubt"], abnormal["doubt"], "left")
        self._up_to = np.searchsorted(normal["doubt"], abnormal["doubt"], "right")

    def auroc(self, weights: np.ndarray) -> np.ndarray:
        """`weights` (patients, resamples) say how often each counts. A tie is half a win."""
        sums = np.pad(weights[self._normal].cumsum(axis=0), ((1, 0), (0, 0)))
        own = weights[self._abnormal]
        wins = (own * (sums[self._below] + sums[self._up_to])).sum(axis=0) / 2
        return percent(wins, own.sum(axis=0) * sums[-1])
