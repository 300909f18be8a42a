"""What can be scored without listening. Each predictor is fitted on its fold's training part."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeClassifier

from lungsound.core.vocabulary import Task
from lungsound.evaluation.levels import pooled_by_unit
from lungsound.tasks.scores import mean_scores

IN_WORDS = {
    "normal": "always answering normal",
    "majority": "always answering the commonest class",
    "device": "the device alone",
    "age": "age alone",
    "loudness": "loudness alone",
    "duration": "an item's duration alone",
}
_CONSTANT = ("normal", "majority")
NEAR_POINTS = 5
MIN_LEAF_SHARE = 0.05


def with_trivial_scores(
    summary: dict[str, Any], splits: pd.DataFrame, task: Task
) -> dict[str, Any]:
    """`summary`, with `trivial` beside its scores of items, of recordings and of patients.

    `splits` needs the columns of the items, with `fold` and `role`. A clue that
    never varies is left out.
    """
    splits = splits.assign(duration=(splits["end"] - splits["start"]).round(3))
    scores: dict[str, dict[str, Any]] = {unit: {} for unit in ("item", *summary["per"])}
    for clue in (name for name in IN_WORDS if name in _CONSTANT or splits[name].nunique() > 1):
        predictions = _predictions(clue, splits, task)
        answers = {"item": predictions} | pooled_by_unit(predictions, task)
        for unit, of_unit in scores.items():
            of_unit[clue] = mean_scores(answers[unit], task)
    per = {unit: scored | {"trivial": scores[unit]} for unit, scored in summary["per"].items()}
    return summary | {"trivial": scores["item"], "per": per}


def near_the_model(summary: Mapping[str, Any]) -> list[str]:
    """A caveat, if one is within NEAR_POINTS of the model's AS, within its interval, or above."""
    per = {f" per {unit}": of_unit for unit, of_unit in reversed(summary["per"].items())}
    levels = per | {"": summary}  # the patients' first, as in the headline
    for level, scored in levels.items():
        ours, (low, _) = scored["scores"]["as"], scored["interval_95"]["as"]
        if ours is None:
            continue
        bar = min(ours - NEAR_POINTS, ours if low is None else low)
        near = {clue: s["as"] for clue, s in scored["trivial"].items() if s["as"] >= bar}
        if near.get("majority") == near.get("normal"):
            near.pop("majority", None)
        if best_first := sorted(near, key=lambda clue: -near[clue]):
            verdict = "no better" if near[best_first[0]] >= ours else "not clearly better"
            rivals = ", ".join(f"{IN_WORDS[c]} scores {near[c]:.1f}" for c in best_first)
            return [
                f"The model (AS {ours:.1f}{level}) is {verdict} than a predictor that does not "
                f"listen: {rivals}. So this score does not show that it hears the lungs."
            ]
    return []


def _predictions(clue: str, splits: pd.DataFrame, task: Task) -> pd.DataFrame:
    folds = []
    for _, items in splits.groupby("fold"):
        training, test = (items[items["role"] == role] for role in ("train", "test"))
        answers = _answers(clue, training, test, task)
        certain = {f"p_{name}": (answers == name).astype(float) for name in task.classes}
        known = test[["recording", "channel", "patient", "start", "end", "label"]]
        folds.append(known.assign(seed=0, predicted=answers, **certain))
    return pd.concat(folds)


def _answers(clue: str, training: pd.DataFrame, test: pd.DataFrame, task: Task) -> np.ndarray:
    commonest = training["label"].value_counts().reindex(task.classes).idxmax()
    weights = _weights(training["label"], task)
    if clue == "normal":
        return np.full(len(test), task.normal)
    if clue == "majority" or training[clue].isna().all() or not weights.any():
        return np.full(len(test), commonest)
    if clue == "device":
        worth = weights.groupby([training["device"], training["label"]]).sum().unstack()
        return test["device"].map(worth.idxmax(axis=1)).fillna(commonest).to_numpy()
    # As many ranges of the clue as there are classes.
    tree = DecisionTreeClassifier(
        max_leaf_nodes=len(task.classes), min_weight_fraction_leaf=MIN_LEAF_SHARE, random_state=0
    )
    return tree.fit(training[[clue]], training["label"], weights).predict(test[[clue]])


def _weights(labels: pd.Series, task: Task) -> pd.Series:
    """Each item's worth to AS, for which all normal items count as much as all abnormal ones."""
    is_normal, is_abnormal = labels == task.normal, labels.isin(task.abnormal)
    return is_normal / max(is_normal.sum(), 1) + is_abnormal / max(is_abnormal.sum(), 1)
