"""Every number that a run reports, from its predictions.

Folds are pooled, each seed is scored, and the seeds' scores are averaged. An undefined one is None.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.task import Task
from lungsound.evaluation.intervals import Scorer, interval_95, patient_intervals
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.soft_scores import resampled_soft_scores, soft_scores
from lungsound.tasks.scores import class_scores, task_scores, two_class_scores
from lungsound.tasks.tallies import counts_by, means, rounded, total_counts
from lungsound.tasks.vote import vote


def summarise(predictions: pd.DataFrame, task: Task, params: EvaluateParams) -> dict[str, Any]:
    """`predictions` needs `seed, fold, recording, patient, device, label, predicted` and each
    `p_<class>`. A column `test_set` has its sets scored apart too.
    """
    counts = total_counts(predictions, task)
    by_seed = task_scores(counts, task) | soft_scores(predictions, task)
    by_class = class_scores(counts)
    seeds = sorted(predictions["seed"].unique().tolist())
    test_sets = predictions.groupby("test_set") if "test_set" in predictions else []
    return with_soft_scores(predictions, task, params) | {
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
        "by_class": {
            label: {"items": int(counts[0, row].sum())}
            | means({name: values[:, row] for name, values in by_class.items()})
            for row, label in enumerate(task.classes)
        },
        "by_fold": _scores_by(predictions, "fold", task),
        "by_device": _scores_by(predictions, "device", task),
        "by_test_set": {
            name: with_soft_scores(own, task, params) | in_two_classes(own, task, params)
            for name, own in test_sets
        },
        "per": {
            unit: with_intervals(voted, task, params)
            for unit, voted in votes_by_unit(predictions, task).items()
        },
    }


def votes_by_unit(predictions: pd.DataFrame, task: Task) -> dict[str, pd.DataFrame]:
    """One answer for each recording, and each patient, where their several items share a label."""
    answers, votes = pd.Index(task.classes).get_indexer(predictions["predicted"]), {}
    for unit in ("recording", "patient"):
        groups = predictions.groupby(["seed", unit], sort=False)
        if groups.ngroups < len(predictions) and (groups["label"].nunique() == 1).all():
            voted, _ = vote(groups.ngroup().to_numpy(), answers, _probabilities(predictions, task))
            votes[unit] = groups.head(1).assign(predicted=np.array(task.classes)[voted])
    return votes


def headline(summary: Mapping[str, Any]) -> dict[str, float]:
    """The few numbers that `dvc exp show` has room for. Undefined ones are left out."""
    trivial = [own["as"] for own in summary.get("trivial", {}).values() if own["as"] is not None]
    energy = summary.get("events", {}).get("energy")
    numbers = {
        **summary["scores"],
        **{
            f"{name}_{end}": value
            for name in ("as", "auroc", *["event_f1"] * bool(energy))
            for end, value in zip(("low", "high"), summary["interval_95"][name], strict=True)
        },
        "event_f1_energy": energy and energy["scores"]["event_f1"],
        "as_sd": summary["sd_over_seeds"]["as"],
        "as_2class": summary["two_class"]["as"] if len(summary["by_class"]) > 2 else None,
        "as_trivial": max(trivial, default=None),
        **{f"as_{unit}": own["scores"]["as"] for unit, own in summary["per"].items()},
        **{f"score_{name}": own["scores"]["score"] for name, own in summary["by_test_set"].items()},
        "brier": summary["brier"],
    }
    return {name: value for name, value in numbers.items() if value is not None}


def in_two_classes(predictions: pd.DataFrame, task: Task, params: EvaluateParams) -> dict[str, Any]:
    found = with_intervals(predictions, task, params, two_class_scores)
    return {"two_class": found["scores"], "two_class_interval_95": found["interval_95"]}


def with_intervals(
    predictions: pd.DataFrame, task: Task, params: EvaluateParams, scorer: Scorer = task_scores
) -> dict[str, Any]:
    _, by_patient = counts_by(predictions, "patient", task)
    intervals = patient_intervals(by_patient, task, params, scorer)
    return {
        "items": int(by_patient[:, 0].sum()),
        "patients": len(by_patient),
        "scores": means(scorer(by_patient.sum(axis=0), task)),
        "interval_95": {name: [rounded(v) for v in ends] for name, ends in intervals.items()},
    }


def with_soft_scores(
    predictions: pd.DataFrame, task: Task, params: EvaluateParams
) -> dict[str, Any]:
    found = with_intervals(predictions, task, params)
    found["scores"] |= means(soft_scores(predictions, task))
    for name, resampled in resampled_soft_scores(predictions, task, params).items():
        ends = interval_95(resampled.mean(axis=1))
        found["interval_95"][name] = [rounded(v) if found["patients"] > 1 else None for v in ends]
    return found


def _scores_by(predictions: pd.DataFrame, column: str, task: Task) -> dict[str, dict[str, Any]]:
    soft = {value: soft_scores(own, task) for value, own in predictions.groupby(column)}
    return {
        str(value): {"items": int(own[0].sum())} | means(task_scores(own, task) | soft[value])
        for value, own in zip(*counts_by(predictions, column, task), strict=True)
    }


def _probabilities(predictions: pd.DataFrame, task: Task) -> np.ndarray:
    return predictions[[f"p_{label}" for label in task.classes]].to_numpy()


def _brier(predictions: pd.DataFrame, task: Task) -> float:
    """Half the squared error of the probabilities, in percent. It moves even if no label does."""
    truth = predictions[["label"]].to_numpy() == np.array(task.classes)
    return float(100 * np.square(_probabilities(predictions, task) - truth).sum(axis=1).mean() / 2)
