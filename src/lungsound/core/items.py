"""The table of items, which a corpus ends in and the cycles stage leaves for the later ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from lungsound.core import paths
from lungsound.core.files import read_json
from lungsound.core.findings import Finding
from lungsound.core.names import column_named
from lungsound.core.tables import read_table
from lungsound.core.vocabulary import Task

# The leading columns. A corpus adds what else it knows after them.
ITEM_COLUMNS = (
    "item", "recording", "channel", "patient", "device", "start", "end", "label", "age", "sex",
    "bmi",
)  # fmt: skip
# The corpus's own split, where it has one: train, validation or test; a number; a name.
SPLIT_COLUMNS = ("split", "fold", "test_set")
# Added once the audio is decoded. Copies of a recording, near ones too, share a `copy_group`.
MEASURED_COLUMNS = ("loudness", "checksum", "published_id", "copy_group")
# By either of these, a model knows a recording that it learnt from.
IDENTITY_COLUMNS = ["checksum", "published_id"]
PROPOSED_BY = "proposed_by"  # a column of the labels that were made on a page of predictions
UNKNOWN_DEVICE = "unknown"
# The `split` of items from `data.also`, whose ids start with their corpus's name and this sign.
POOLED, UNLABELLED, CORPUS_SIGN = "also", "unlabelled", ":"
TRAINING_PART = ("train", "validation")


@dataclass(frozen=True)
class Correction:
    """A row of `data.corrections`. Under detection, the times are those of a mark in the item."""

    item: str
    recording: str
    start: float
    end: float
    was: str  # for a new mark, the normal label
    label: str
    dropped_from: str | None  # its `split`, if data.drop leaves the new label out


@dataclass(frozen=True)
class Items:
    table: pd.DataFrame  # its index is each item's row in the audio store
    description: str
    task: Task
    audio: dict[str, Any]  # the params that it was read with
    warnings: list[str]
    marks: pd.DataFrame | None = None  # under detection: `item, start, end, label, is_exact`
    corrections: Sequence[Correction] = ()
    findings: Sequence[Finding] = ()  # whose marks are already in the description
    corpora: Sequence[str] = ()  # by their names in the registry
    is_private: bool = False  # whether any of it is a user's own, whose names git must not get

    def corrected_among(self, names: pd.Series) -> int:
        """How many labels of these items were changed, or of items that would be among them."""
        key, rows = "recording" if self.task.detects else "item", self.table["item"].isin(names)
        among, parts = (
            set(self.table.loc[rows, key]),
            set(self.table.loc[rows, "split"].astype(object).fillna("")),
        )
        changed = (
            correction for correction in self.corrections if correction.was != correction.label
        )
        return sum(
            getattr(correction, key) in among or correction.dropped_from in parts
            for correction in changed
        )

    @property
    def rate(self) -> int:
        return self.audio["rate"]

    @property
    def is_synthetic(self) -> bool:
        return any(finding.kind == "synthetic" for finding in self.findings)


def read_groups(name: str) -> pd.Series:
    """By item, a number from 0 for each value of any column, and -1 where it is unknown."""
    table = read_table(paths.ITEMS)
    column = table[column_named(table, name, "augment.mixup.options")]
    return pd.Series(pd.factorize(column, sort=True)[0], index=table["item"])


def read_items() -> Items:
    """Without a user's own columns, whose names could be any of ours."""
    about = read_json(paths.ABOUT_ITEMS)
    ours = {*ITEM_COLUMNS, *MEASURED_COLUMNS, "split", "test_set"}
    table = read_table(paths.ITEMS, ours.__contains__)
    task = TypeAdapter(Task).validate_python(about["task"])
    return Items(
        table=with_named_devices(table),
        description=about["data"],
        task=task,
        audio=about["audio"],
        warnings=about["warnings"],
        marks=read_table(paths.MARKS) if task.detects else None,
        corrections=[Correction(**fields) for fields in about.get("corrections", [])],
        findings=[Finding(*fields) for fields in about["findings"]],
        corpora=about["corpora"],
        is_private=about["is_private"],
    )


def with_named_devices(items: pd.DataFrame) -> pd.DataFrame:
    """Items of no known device count as one device."""
    return items.assign(device=items["device"].astype(object).fillna(UNKNOWN_DEVICE))


def is_own(items: pd.DataFrame) -> pd.Series:
    """Whether each is of `data.name`, and not from `data.also`."""
    return ~items["split"].isin([POOLED, UNLABELLED])


def corpus_of(items: pd.DataFrame) -> pd.Series:
    """Each one's name among `data.also`, or nothing."""
    return items["item"].str.replace(f"(?s){CORPUS_SIGN}.*", "", regex=True).mask(is_own(items), "")
