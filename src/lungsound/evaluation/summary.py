"""Every number that a run reports, from its predictions.

Folds are pooled, each seed is scored, and the seeds' scores are averaged. An undefined one is None.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import Task
from lungsound.evaluation.intervals import Scorer, intervals_95, resampled_scores
from lungsound.evaluation.levels import misclassified_patients, pooled_by_unit, probabilities_of
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.probability_scores import (
    against_the_rest,
    rankings,
    resampled_rankings,
    resampled_soft_scores,
    soft_scores,
)
from lungsound.tasks.predictions import judged
from lungsound.tasks.scores import (
    class_scores,
    counts_by,
    means,
    rounded,
    task_scores,
    total_counts,
    two_class_scores,
)


def summarise(predictions: pd.DataFrame, task: Task, params: EvaluateParams) -> dict[str, Any]:
    """`predictions` needs `seed, fold, recording, patient, device, label, predicted` and each
    `p_<class>`. A column `test_set` has its sets scored apart too.
    """
    every, predictions = predictions, judged(predictions)
    by_seed = task_scores(total_counts(predictions, task), task) | soft_scores(predictions, task)
    seeds = sorted(predictions["seed"].unique().tolist())
    test_sets = predictions.groupby("test_set") if "test_set" in predictions else []
    return _in_full(predictions, task, params) | {
        "sd_over_seeds": {
            name: rounded(values.std(ddof=1)) if len(seeds) > 1 else None
            for name, values in by_seed.items()
        },
        **in_two_classes(predictions, task, params),
        "brier": rounded(_brier(predictions, task)),
        "by_seed": {
            str(seed): {name: rounded(values[row]) for name, values in by_seed.items()}
            for row, seed in enumerate(seeds)
        },
        "by_fold": _scores_by(predictions, "fold", task),
        "by_device": _scores_by(predictions, "device", task),
        "by_test_set": {
            name: with_soft_scores(rows, task, params) | in_two_classes(rows, task, params)
            for name, rows in test_sets
        },
        "per": {
            unit: _in_full(voted, task, params)
            for unit, voted in pooled_by_unit(every, task).items()
        },
        "misclassified_patients": misclassified_patients(every, task),
    }


def headline(summary: Mapping[str, Any]) -> dict[str, float]:
    """The few numbers that `dvc exp show` has room for. Undefined ones are left out."""
    trivial = [
        scores["as"] for scores in summary.get("trivial", {}).values() if scores["as"] is not None
    ]
    energy = summary.get("events", {}).get("energy")
    patient = summary["per"].get("patient")
    numbers = {
        **summary["scores"],
        **{
            f"{name}_{end}": value
            for name in ("as", "auroc", *(["event_f1"] if energy else []))
            for end, value in zip(("low", "high"), summary["interval_95"][name], strict=True)
        },
        "event_f1_energy": energy and energy["scores"]["event_f1"],
        "as_sd": summary["sd_over_seeds"]["as"],
        "as_2class": summary["two_class"]["as"] if len(summary["by_class"]) > 2 else None,
        "as_trivial": max(trivial, default=None),
        **{f"as_{unit}": scored["scores"]["as"] for unit, scored in summary["per"].items()},
        "as_patient_low": patient and patient["interval_95"]["as"][0],
        "as_patient_high": patient and patient["interval_95"]["as"][1],
        "auroc_patient": patient and patient["scores"]["auroc"],
        **{
            f"score_{name}": scored["scores"]["score"]
            for name, scored in summary["by_test_set"].items()
        },
        "brier": summary["brier"],
        "not_judged": summary.get("not_judged", {}).get("percent"),
    }
    return {name: value for name, value in numbers.items() if value is not None}


def in_two_classes(predictions: pd.DataFrame, task: Task, params: EvaluateParams) -> dict[str, Any]:
    found = with_intervals(predictions, task, params, two_class_scores)
    return {"two_class": found["scores"], "two_class_interval_95": found["interval_95"]}


def with_intervals(
    predictions: pd.DataFrame, task: Task, params: EvaluateParams, scorer: Scorer = task_scores
) -> dict[str, Any]:
    _, counts = counts_by(predictions, "patient", task)
    by_seed = scorer(counts.sum(axis=0), task)
    resampled = resampled_scores(counts, task, params, scorer)
    return {
        "items": int(counts[:, 0].sum()),
        "patients": len(counts),
        "scores": means(by_seed),
        "interval_95": intervals_95(by_seed, resampled, len(counts)),
    }


def with_soft_scores(
    predictions: pd.DataFrame, task: Task, params: EvaluateParams
) -> dict[str, Any]:
    found, by_seed = with_intervals(predictions, task, params), soft_scores(predictions, task)
    resampled = resampled_soft_scores(predictions, task, params)
    found["scores"] |= means(by_seed)
    found["interval_95"] |= intervals_95(by_seed, resampled, found["patients"])
    return found


def _in_full(predictions: pd.DataFrame, task: Task, params: EvaluateParams) -> dict[str, Any]:
    """With each class against the rest."""
    found, counts = with_soft_scores(predictions, task, params), total_counts(predictions, task)
    counted, found["by_class"] = class_scores(counts), {}
    for row, label in enumerate(task.classes):
        contrast = against_the_rest(label, task)
        ranked = rankings(predictions, contrast)
        resampled = resampled_rankings(predictions, contrast, params)
        found["by_class"][label] = {
            "items": int(counts[0, row].sum()),
            **means({name: values[:, row] for name, values in counted.items()} | ranked),
            "interval_95": intervals_95(ranked, resampled, found["patients"]),
        }
    if len(task.classes) == 2:  # all three are one area, and should not differ by their draws
        for of_class in found["by_class"].values():
            of_class["interval_95"]["auroc"] = found["interval_95"]["auroc"]
    return found


def _scores_by(predictions: pd.DataFrame, column: str, task: Task) -> dict[str, dict[str, Any]]:
    soft = {value: soft_scores(rows, task) for value, rows in predictions.groupby(column)}
    return {
        str(value): {"items": int(counts[0].sum())} | means(task_scores(counts, task) | soft[value])
        for value, counts in zip(*counts_by(predictions, column, task), strict=True)
    }


def _brier(predictions: pd.DataFrame, task: Task) -> float:
    """Half the squared error of the probabilities, in percent. It moves even if no label does."""
    truth = predictions[["label"]].to_numpy() == np.array(task.classes)
    return float(50 * np.square(probabilities_of(predictions, task) - truth).sum(axis=1).mean())
