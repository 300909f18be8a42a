"""A table of predictions: in other classes, and with the items that `predict` would not judge."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import Task
from lungsound.tasks.task import FOUND


def in_classes(
    predictions: pd.DataFrame,
    task: Task,
    labels: Mapping[str, str],
    answers: Mapping[str, str],
    decimals: int = 6,
) -> pd.DataFrame:
    """Each answer is renamed, not chosen again, so it stays the one that `predict` gives."""
    is_blank = predictions[[f"p_{name}" for name in answers]].isna().any(axis=1)
    joined = {
        f"p_{name}": predictions[[f"p_{old}" for old, new in answers.items() if new == name]]
        .sum(axis=1)
        .round(decimals)
        .mask(is_blank)
        for name in task.classes
    }
    return predictions.drop(columns=[f"p_{name}" for name in answers]).assign(
        label=predictions["label"].map(labels),
        predicted=predictions["predicted"].map(answers),
        **joined,
    )


def as_scored(predictions: pd.DataFrame, is_private: bool) -> pd.DataFrame:
    """A public corpus's score takes the network's answer for every item, as its papers do.

    In a user's own data, an item has no answer if any seed would not judge it.
    """
    reasons = predictions.groupby("item")["reason"].transform("first")
    if not is_private or reasons.isna().all():
        return predictions
    is_lost = reasons.notna().to_numpy()
    answers = predictions.filter(regex="^p_|^predicted$")
    predictions = predictions.assign(
        reason=reasons, **{k: v.mask(is_lost) for k, v in answers.items()}
    )
    if FOUND in predictions:
        events = zip(predictions[FOUND], is_lost, strict=True)
        kept = [np.empty((0, 4)) if lost else found for found, lost in events]
        predictions[FOUND] = pd.Series(kept, predictions.index, dtype=object)
    return predictions


def judged(predictions: pd.DataFrame) -> pd.DataFrame:
    return predictions[predictions["predicted"].notna()]


def unjudged_counts(predictions: pd.DataFrame) -> dict[str, Any]:
    lost = predictions.dropna(subset="reason").drop_duplicates("item")
    return {
        "items": len(lost),
        "percent": round(100 * len(lost) / predictions["item"].nunique(), 2),
        "are_scored": bool(lost["predicted"].notna().all()),
        "by_reason": lost["reason"].value_counts().sort_index().to_dict(),
        "by_label": lost["label"].value_counts().sort_index().to_dict(),
    }
