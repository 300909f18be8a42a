"""The scores that read the probabilities: AUROC, average precision and the log loss."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import Task
from lungsound.evaluation.intervals import MADE_UP, patient_draws, resampled_sums, typical_size
from lungsound.evaluation.params import EvaluateParams
from lungsound.tasks.scores import percent

RANKINGS = ("auroc", "average_precision")


class Contrast(NamedTuple):
    """Classes that should rank above others."""

    above: tuple[str, ...]
    below: tuple[str, ...]

    def rows_of(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """Those of either side, with `score` and `is_above`."""
        columns = [f"p_{name}" for name in self.above]
        rows = predictions[predictions["label"].isin([*self.above, *self.below])]
        rows = rows.dropna(subset=columns)  # other code may give no probabilities
        # Probabilities are rounded, so the fewer are summed the better.
        others = rows.filter(regex="^p_").drop(columns=columns).sum(axis=1)
        score = rows[columns[0]] if len(columns) == 1 else 1 - others
        return rows.assign(score=score, is_above=rows["label"].isin(self.above))


def abnormal_against_normal(task: Task) -> Contrast:
    return Contrast(task.abnormal, (task.normal,))


def against_the_rest(name: str, task: Task) -> Contrast:
    return Contrast((name,), tuple(other for other in task.classes if other != name))


def rankings(predictions: pd.DataFrame, contrast: Contrast) -> dict[str, np.ndarray]:
    """Each (seeds,) in percent, with folds pooled. NaN without both kinds of item."""
    weights = np.append(np.ones(predictions["patient"].nunique()), np.zeros(MADE_UP))
    return {
        name: values[0] for name, values in _weighed(predictions, contrast, [weights[None]]).items()
    }


def resampled_rankings(
    predictions: pd.DataFrame, contrast: Contrast, params: EvaluateParams
) -> dict[str, np.ndarray]:
    """Each (resamples, seeds), from the same draws of patients as the other scores."""
    items = len(predictions) // predictions["seed"].nunique()
    draws = patient_draws(predictions["patient"].nunique(), params, items)
    return _weighed(predictions, contrast, draws)


def _weighed(
    predictions: pd.DataFrame, contrast: Contrast, draws: Iterable[np.ndarray]
) -> dict[str, np.ndarray]:
    owner, patients = pd.factorize(predictions["patient"], sort=True)
    rows = contrast.rows_of(predictions.assign(owner=owner))
    seeds = np.unique(predictions["seed"])
    runs = [_Run(rows[rows["seed"] == seed], len(patients)) for seed in seeds]
    found = np.concatenate([[run.areas(lot.T) for run in runs] for lot in draws], axis=-1)
    return dict(zip(RANKINGS, found.transpose(1, 2, 0), strict=True))


class _Run:
    """One seed's items from the highest score down, so that a resample costs a cumulative sum."""

    def __init__(self, rows: pd.DataFrame, patients: int) -> None:
        rows = rows.sort_values("score", ascending=False)
        sides = [rows[rows["is_above"] == flag] for flag in (False, True)]
        low, high = (typical_size(np.bincount(side["owner"])) for side in sides)
        # A large false alarm above all others would be the whole precision of a rare class.
        self._sizes = (min(low, high), high)
        self._owners = (
            np.r_[patients + 1, sides[0]["owner"], patients].astype(int),
            np.r_[patients + 2, sides[1]["owner"], patients + 3].astype(int),
        )
        below, above = (np.r_[-np.inf, -side["score"].to_numpy(), np.inf] for side in sides)
        self._beaten_by, self._false = (np.searchsorted(below, above, s) for s in ("left", "right"))
        self._true = np.searchsorted(above, above, "right") - 1

    def areas(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (patients + MADE_UP, resamples). A tie is half a win."""
        below, above = (weights[owners] for owners in self._owners)
        below[[0, -1]] *= self._sizes[0]
        above[[0, -1]] *= self._sizes[1]
        sums = np.pad(below.cumsum(axis=0), ((1, 0), (0, 0)))
        true, false = above.cumsum(axis=0)[self._true], sums[self._false]
        losses = (above * (sums[self._beaten_by] + false)).sum(axis=0) / 2
        precisions = (above * true / np.maximum(true + false, 1e-300)).sum(axis=0)
        return (
            100 - percent(losses, true[-1] * sums[-1]),
            percent(precisions, np.where(sums[-1] > 0, true[-1], np.nan)),
        )


LEAST_PROBABILITY = 1e-6  # predictions.csv has six decimals
MADE_UP_MISTAKE = 0.05  # the probability that a made-up patient who is wrong gives the true class


def log_losses(predictions: pd.DataFrame, task: Task) -> np.ndarray:
    """(seeds,) in hundredths of a nat. Normal and abnormal items weigh half each, as in AS."""
    sums, counts = _by_patient(predictions, task)
    return percent(sums.sum(axis=0), counts.sum(axis=0)).mean(axis=-1)


def resampled_log_losses(
    predictions: pd.DataFrame, task: Task, params: EvaluateParams
) -> np.ndarray:
    """(resamples, seeds), from the same draws of patients as the other scores."""
    sums, counts = _by_patient(predictions, task)
    sizes = np.diag([typical_size(side) for side in counts[:, 0].T]).repeat(2, axis=0)
    losses = np.resize([0, -np.log(MADE_UP_MISTAKE)], MADE_UP)[:, None] * sizes
    made_up = np.stack([losses, sizes], axis=1)[:, :, None]
    drawn = resampled_sums(np.stack([sums, counts], axis=1), made_up, params)
    return percent(drawn[:, 0], drawn[:, 1]).mean(axis=-1)


def _by_patient(rows: pd.DataFrame, task: Task) -> tuple[np.ndarray, np.ndarray]:
    """The sum of the losses and the number of items, each (patients, seeds, normal or not)."""
    patient, patients = pd.factorize(rows["patient"], sort=True)
    seed, seeds = pd.factorize(rows["seed"], sort=True)
    true = pd.Index(task.classes).get_indexer(rows["label"])
    of_truth = rows[[f"p_{name}" for name in task.classes]].to_numpy()[np.arange(len(rows)), true]
    is_scored = ~rows["label"].isin(task.unscored).to_numpy()
    places = (patient, seed, rows["label"].isin(task.abnormal).to_numpy().astype(int))
    sums, counts = np.zeros((2, len(patients), len(seeds), 2))
    np.add.at(sums, places, -np.log(np.maximum(of_truth, LEAST_PROBABILITY)) * is_scored)
    np.add.at(counts, places, is_scored)
    return sums, counts


def soft_scores(predictions: pd.DataFrame, task: Task) -> dict[str, np.ndarray]:
    """Each (seeds,)."""
    ranked = rankings(predictions, abnormal_against_normal(task))
    return ranked | {"log_loss": log_losses(predictions, task)}


def resampled_soft_scores(
    predictions: pd.DataFrame, task: Task, params: EvaluateParams
) -> dict[str, np.ndarray]:
    """Each (resamples, seeds)."""
    ranked = resampled_rankings(predictions, abnormal_against_normal(task), params)
    return ranked | {"log_loss": resampled_log_losses(predictions, task, params)}
