"""What every corpus reader ends in."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

# The leading columns of the item table. A corpus adds what else it knows after them.
ITEM_COLUMNS = (
    "item", "recording", "channel", "patient", "device", "start", "end", "label", "age", "sex",
    "bmi",
)  # fmt: skip


@dataclass(frozen=True)
class Task:
    name: str
    classes: tuple[str, ...]
    normal: str


@dataclass(frozen=True)
class Corpus:
    description: str  # shown beside every score, so it says when data is synthetic or partial
    task: Task
    items: pd.DataFrame  # ITEM_COLUMNS, then `split`: train, test, or blank where unknown
    audio: dict[str, Path]  # by recording
    files: list[Path]  # everything that was read; no two share a name
    warnings: list[str]
