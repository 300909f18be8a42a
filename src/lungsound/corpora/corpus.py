"""What every corpus reader ends in."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

import pandas as pd

from lungsound.errors import InputError

# The leading columns of the item table. A corpus adds what else it knows after them.
ITEM_COLUMNS = (
    "item", "recording", "channel", "patient", "device", "start", "end", "label", "age", "sex",
    "bmi",
)  # fmt: skip
# The corpus's own split, where it has one: train, validation or test; a number; a name.
SPLIT_COLUMNS = ("split", "fold", "test_set")
# Added once the audio is decoded.
MEASURED_COLUMNS = ("loudness", "checksum")
UNKNOWN_DEVICE = "unknown"

Unit = Literal["cycle", "recording"]
Definition = TypeVar("Definition")


@dataclass(frozen=True)
class Task:
    name: str
    classes: tuple[str, ...]
    normal: str
    unit: Unit = "cycle"  # what one label is about
    unscored: tuple[str, ...] = ()  # classes that count in neither SE nor SP

    @property
    def abnormal(self) -> tuple[str, ...]:
        return tuple(name for name in self.classes if name not in (self.normal, *self.unscored))


@dataclass(frozen=True)
class Corpus:
    description: str  # shown beside every score, so it says when data is synthetic or partial
    task: Task
    items: pd.DataFrame  # ITEM_COLUMNS and `split`, with a recording's items next to each other
    audio: dict[str, Path]  # by recording
    files: dict[str, Path]  # everything that was read, by a name that survives a move
    warnings: list[str]


def chosen_task(name: str | None, tasks: Mapping[str, Definition]) -> tuple[str, Definition]:
    """The first of `tasks` is the main one."""
    name = name or next(iter(tasks))
    if name not in tasks:
        raise InputError(
            f"task is {name!r}, but this corpus has {', '.join(tasks)}. "
            "Choose one, or the first with -S task=null."
        )
    return name, tasks[name]


def with_named_devices(items: pd.DataFrame) -> pd.DataFrame:
    """Items of no known device count as one device."""
    return items.assign(device=items["device"].astype(object).fillna(UNKNOWN_DEVICE))
