"""Resolves an option that names classes, so that one recipe serves any task."""

import pandas as pd

from lungsound.core.errors import InputError
from lungsound.core.task import Task


def resolve_classes(
    choice: str | list[str], task: Task, training_labels: pd.Series, key: str
) -> list[str]:
    """`minority` is every class with under half as many training items as the largest."""
    if isinstance(choice, list):
        if unknown := [name for name in choice if name not in task.classes]:
            raise InputError(
                f"{key} names {', '.join(unknown)}, but the classes of {task.name} are "
                f"{', '.join(task.classes)}. It also takes minority, abnormal, all or none."
            )
        return choice
    counts = training_labels.value_counts()
    return {
        "none": [],
        "all": list(task.classes),
        "abnormal": list(task.abnormal),
        "minority": [name for name in task.classes if counts.get(name, 0) < counts.max() / 2],
    }[choice]
