"""A table of predictions, in other classes."""

from collections.abc import Mapping

import pandas as pd

from lungsound.core.task import Task


def in_classes(
    predictions: pd.DataFrame, task: Task, labels: Mapping[str, str], answers: Mapping[str, str]
) -> pd.DataFrame:
    """Each answer is renamed, not chosen again, so it stays the one that `predict` gives."""
    joined = {
        f"p_{name}": predictions[[f"p_{old}" for old, new in answers.items() if new == name]]
        .sum(axis=1)
        .round(6)
        for name in task.classes
    }
    return predictions.drop(columns=[f"p_{name}" for name in answers]).assign(
        label=predictions["label"].map(labels),
        predicted=predictions["predicted"].map(answers),
        **joined,
    )
