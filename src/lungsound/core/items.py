"""The table of items, which a corpus ends in and the cycles stage leaves for the later ones."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from lungsound.core import paths
from lungsound.core.files import read_json
from lungsound.core.names import column_named
from lungsound.core.tables import read_table
from lungsound.core.task import Task

# The leading columns. A corpus adds what else it knows after them.
ITEM_COLUMNS = (
    "item", "recording", "channel", "patient", "device", "start", "end", "label", "age", "sex",
    "bmi",
)  # fmt: skip
# The corpus's own split, where it has one: train, validation or test; a number; a name.
SPLIT_COLUMNS = ("split", "fold", "test_set")
# Added once the audio is decoded.
MEASURED_COLUMNS = ("loudness", "checksum")
UNKNOWN_DEVICE = "unknown"


@dataclass(frozen=True)
class Items:
    table: pd.DataFrame  # its index is each item's row in the audio store
    description: str
    task: Task
    audio: dict[str, Any]  # the params that it was read with
    warnings: list[str]

    @property
    def rate(self) -> int:
        return self.audio["rate"]

    @property
    def is_synthetic(self) -> bool:
        return "synthetic" in self.description


def read_groups(name: str) -> pd.Series:
    """By item, a number from 0 for each value of any column, and -1 where it is unknown."""
    table = read_table(paths.ITEMS)
    column = table[column_named(table, name, "augment.mixup.options")]
    return pd.Series(pd.factorize(column, sort=True)[0], index=table["item"])


def read_items() -> Items:
    """Without a user's own columns, whose names could be any of ours."""
    about = read_json(paths.ABOUT_ITEMS)
    table = read_table(paths.ITEMS, {*ITEM_COLUMNS, *MEASURED_COLUMNS, "test_set"}.__contains__)
    return Items(
        table=with_named_devices(table),
        description=about["data"],
        task=TypeAdapter(Task).validate_python(about["task"]),
        audio=about["audio"],
        warnings=about["warnings"],
    )


def with_named_devices(items: pd.DataFrame) -> pd.DataFrame:
    """Items of no known device count as one device."""
    return items.assign(device=items["device"].astype(object).fillna(UNKNOWN_DEVICE))
