"""What every corpus reader ends in."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lungsound.core.task import Task


@dataclass(frozen=True)
class Corpus:
    description: str  # shown beside every score, so it says when data is synthetic or partial
    task: Task
    items: pd.DataFrame  # ITEM_COLUMNS and `split`, with a recording's items next to each other
    audio: dict[str, Path]  # by recording
    files: dict[str, Path]  # everything that was read, by a name that survives a move
    warnings: list[str]
    split_fault: str | None = None  # why its official split cannot be used, and the remedy
    in_cycles: frozenset[str] = frozenset()  # recordings whose times are no sound's own
    marks: pd.DataFrame | None = None  # as in `Items`
