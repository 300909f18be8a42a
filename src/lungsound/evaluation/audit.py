"""What a reader must know about a run's data before trusting its scores."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lungsound.corpora.corpus import Task
from lungsound.corpora.splits import patients_on_both_sides

ROLES = ("train", "validation", "test")


def caveats_of(
    description: str, splits: pd.DataFrame, task: Task, params: Mapping[str, Any]
) -> list[str]:
    """`splits` needs `patient, fold, role, label, device`; `params` has dotted keys."""
    caveats = []
    if "synthetic" in description:
        caveats.append("The data is synthetic. These scores say nothing about real lungs.")
    if params["train.select"] == "test":
        caveats.append("The epoch was chosen on the test set, so these scores are flattered.")
    for fold, items in splits.groupby("fold"):
        where = f"In fold {fold}, " if splits["fold"].nunique() > 1 else "Here "
        if shared := patients_on_both_sides(items, "role"):
            tested = (items["patient"].isin(shared) & (items["role"] == "test")).sum()
            caveats.append(
                f"{where}patients {', '.join(shared)} are on both sides of the split "
                f"({tested} test items)."
            )
        training = items[items["role"] == "train"]
        if absent := [name for name in task.classes if name not in set(training["label"])]:
            caveats.append(f"{where}no training item is {' or '.join(absent)}.")
        if unseen := sorted(set(items["device"]) - set(training["device"])):
            caveats.append(f"{where}no training item is from {' or '.join(unseen)}.")
    return caveats


def part_counts(splits: pd.DataFrame, task: Task) -> dict[str, dict[str, int]]:
    """Patients, items and items of each class, by part."""
    counts = {}
    for fold, items in splits.groupby("fold"):
        for role in ROLES:
            part = items[items["role"] == role]
            name = f"fold {fold} {role}" if splits["fold"].nunique() > 1 else role
            by_class = {label: int((part["label"] == label).sum()) for label in task.classes}
            counts[name] = {"Patients": part["patient"].nunique(), "Items": len(part), **by_class}
    return counts
