"""What the cycles stage leaves for the later ones."""

from dataclasses import dataclass

import pandas as pd
from pydantic import TypeAdapter

from lungsound.corpora.corpus import ITEM_COLUMNS, MEASURED_COLUMNS, Task, with_named_devices
from lungsound.corpora.selection import column_named
from lungsound.files import read_json, read_table
from lungsound.params.audio import AudioParams
from lungsound.stages import paths


@dataclass(frozen=True)
class Items:
    table: pd.DataFrame  # its index is each item's row in the audio store
    description: str
    task: Task
    audio: AudioParams
    warnings: list[str]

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
        audio=AudioParams(**about["audio"]),
        warnings=about["warnings"],
    )
