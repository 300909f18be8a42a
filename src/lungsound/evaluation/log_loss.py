"""The log loss, which sees a change in the probabilities that moves no label and no rank."""

import numpy as np
import pandas as pd

from lungsound.core.task import Task
from lungsound.evaluation.intervals import MADE_UP, resampled_sums, typical_size
from lungsound.evaluation.params import EvaluateParams
from lungsound.tasks.scores import percent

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
    own = rows[[f"p_{name}" for name in task.classes]].to_numpy()[np.arange(len(rows)), true]
    is_scored = ~rows["label"].isin(task.unscored).to_numpy()
    places = (patient, seed, rows["label"].isin(task.abnormal).to_numpy().astype(int))
    sums, counts = np.zeros((2, len(patients), len(seeds), 2))
    np.add.at(sums, places, -np.log(np.maximum(own, LEAST_PROBABILITY)) * is_scored)
    np.add.at(counts, places, is_scored)
    return sums, counts
