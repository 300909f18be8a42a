"""What a reader must know about a run's data before trusting its scores."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from lungsound.core.errors import listed
from lungsound.core.findings import Finding
from lungsound.core.splits import on_two_sides, patients_on_two_sides
from lungsound.core.vocabulary import EVENTS, Task

ROLES = ("train", "validation", "test")


def audit(splits: pd.DataFrame, task: Task) -> dict[str, list[str]]:
    """Each check's findings. `splits` needs `item, recording, patient, device, label, copy_group,
    fold, role`. A side is the training, validation or test part of one fold.
    """
    twins = set()
    absent: dict[str, list[int]] = defaultdict(list)
    unseen: dict[str, list[int]] = defaultdict(list)
    for fold, items in splits.groupby("fold"):
        twins.update(_twins(items))
        for role in ROLES:
            if labels := set(items.loc[items["role"] == role, "label"]):
                if task.detects:  # a recording of both teaches each, and is no class of its own
                    labels |= set(EVENTS) if "both" in labels else {"both"}
                for label in (label for label in task.classes if label not in labels):
                    absent[f"{label} from {role}"].append(fold)
        trained = set(items.loc[items["role"] == "train", "device"])
        for device in sorted(set(items.loc[items["role"].isin(ROLES), "device"]) - trained):
            unseen[device].append(fold)

    def with_folds(found: Mapping[str, list[int]]) -> list[str]:
        if splits["fold"].nunique() == 1:
            return list(found)
        return [f"{what} (fold {listed(folds)})" for what, folds in found.items()]

    return {
        "patients_on_two_sides": patients_on_two_sides(splits),
        "identical_audio_on_two_sides": sorted(twins),
        "classes_missing": with_folds(absent),
        "devices_not_trained_on": with_folds(unseen),
    }


def _twins(items: pd.DataFrame) -> list[str]:
    """Different recordings that are copies of each other, and have different roles."""
    suspects = items[items["copy_group"].isin(on_two_sides(items, "copy_group", "role"))]
    names = suspects.groupby("copy_group")["recording"].unique()
    return [" = ".join(sorted(alike)) for alike in names if len(alike) > 1]


def doubts_on(findings: Mapping[str, list[str]], splits: pd.DataFrame) -> list[Finding]:
    """An audit in words."""
    caveats = []
    if patients := findings["patients_on_two_sides"]:
        tested = splits[(splits["role"] == "test") & splits["patient"].isin(patients)]
        caveats.append(
            f"{len(patients)} patient(s) are on two sides of the split, with {len(tested)} test "
            f"items: {listed(patients)}."
        )
    openings = {
        "identical_audio_on_two_sides": "Copies of a recording are on two sides of the split",
        "classes_missing": "Classes are missing from a part",
        "devices_not_trained_on": "No training item is from",
    }
    caveats += [
        f"{opening}: {listed(findings[check])}."
        for check, opening in openings.items()
        if findings[check]
    ]
    return [Finding("doubt", text) for text in caveats]


def part_counts(splits: pd.DataFrame, task: Task) -> dict[str, list[Any]]:
    """By part: its patients, its items, and its items of each class."""
    counts = {}
    for fold, items in splits.groupby("fold"):
        for role in ROLES:
            part = items[items["role"] == role]
            if part.empty:
                continue
            name = f"fold {fold} {role}" if splits["fold"].nunique() > 1 else role
            by_class = part["label"].value_counts().reindex(task.classes, fill_value=0)
            counts[name] = [part["patient"].nunique(), len(part), *by_class]
    return counts


def with_pseudonyms(table: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """They are numbered as they come among all `items`."""
    return table.assign(
        **{
            column: table[column].map(
                {name: f"{column} #{n}" for n, name in enumerate(items[column].unique(), 1)}
            )
            for column in ("patient", "recording")
        }
    )
