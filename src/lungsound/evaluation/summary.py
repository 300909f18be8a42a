"""Every number that a run reports, from its predictions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lungsound.corpora.corpus import Task
from lungsound.evaluation.intervals import patient_intervals
from lungsound.evaluation.scores import challenge_scores, class_scores, two_class_scores
from lungsound.params.evaluate import EvaluateParams


def summarise(predictions: pd.DataFrame, task: Task, params: EvaluateParams) -> dict[str, Any]:
    """Folds are pooled, each seed is scored, and the seeds' scores are averaged.

    `predictions` needs `seed, patient, device, label, predicted` and each `p_<class>`. What is
    undefined is None.
    """
    normal = task.classes.index(task.normal)
    _, by_patient = _counts_by(predictions, "patient", task)
    devices, by_device = _counts_by(predictions, "device", task)
    counts = by_patient.sum(axis=0)
    by_seed, by_class = challenge_scores(counts, normal), class_scores(counts)
    seeds = sorted(predictions["seed"].unique().tolist())
    intervals = patient_intervals(by_patient, normal, params)
    return {
        "items": int(counts[0].sum()),
        "patients": len(by_patient),
        "scores": _means(by_seed),
        "interval_95": {name: [_rounded(v) for v in ends] for name, ends in intervals.items()},
        "sd_over_seeds": {
            name: _rounded(values.std(ddof=1)) if len(seeds) > 1 else None
            for name, values in by_seed.items()
        },
        "two_class": _means(two_class_scores(counts, normal)),
        "brier": _rounded(_brier(predictions, task)),
        "by_seed": {
            str(seed): {name: _rounded(values[row]) for name, values in by_seed.items()}
            for row, seed in enumerate(seeds)
        },
        "by_class": {
            label: {"items": int(counts[0, row].sum())}
            | _means({name: values[:, row] for name, values in by_class.items()})
            for row, label in enumerate(task.classes)
        },
        "by_device": {
            device: {"items": int(own[0].sum())} | _means(challenge_scores(own, normal))
            for device, own in zip(devices, by_device, strict=True)
        },
    }


def headline(summary: Mapping[str, Any]) -> dict[str, float]:
    """The few numbers that `dvc exp show` has room for. Undefined ones are left out."""
    low, high = summary["interval_95"]["as"]
    numbers = summary["scores"] | {
        "as_low": low,
        "as_high": high,
        "as_sd": summary["sd_over_seeds"]["as"],
        "as_2class": summary["two_class"]["as"],
        "brier": summary["brier"],
    }
    return {name: value for name, value in numbers.items() if value is not None}


def _brier(predictions: pd.DataFrame, task: Task) -> float:
    """Half the squared error of the probabilities, in percent. It moves even if no label does."""
    probabilities = predictions[[f"p_{label}" for label in task.classes]].to_numpy()
    truth = predictions[["label"]].to_numpy() == np.array(task.classes)
    return float(100 * np.square(probabilities - truth).sum(axis=1).mean() / 2)


def _counts_by(predictions: pd.DataFrame, column: str, task: Task) -> tuple[list[str], np.ndarray]:
    """The column's values, and counts of (value, seed, true class, predicted class)."""
    group, values = pd.factorize(predictions[column], sort=True)
    seed, seeds = pd.factorize(predictions["seed"], sort=True)
    classes = pd.Index(task.classes)
    true, called = (classes.get_indexer(predictions[name]) for name in ("label", "predicted"))
    counts = np.zeros((len(values), len(seeds), len(classes), len(classes)), dtype=int)
    np.add.at(counts, (group, seed, true, called), 1)
    return list(values), counts


def _means(by_seed: Mapping[str, np.ndarray]) -> dict[str, float | None]:
    return {name: _rounded(values.mean()) for name, values in by_seed.items()}


def _rounded(value: float) -> float | None:
    return None if math.isnan(value) else round(float(value), 2)
