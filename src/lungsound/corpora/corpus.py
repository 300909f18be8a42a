"""What every corpus reader ends in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from lungsound.core.findings import Finding
from lungsound.core.items import Correction
from lungsound.core.vocabulary import Task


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
    marks: pd.DataFrame | None = None  # as in `Items`, with the ids that they had as items
    places: Mapping[str, str] = field(default_factory=dict)  # by id: the file and row of its label
    corrections: Sequence[Correction] = ()
    findings: Sequence[Finding] = ()  # whose marks are already in the description
    names: Sequence[str] = ()  # in the registry, of all that it was made from
    is_private: bool = False  # whether any of it is a user's own, whose names git must not get
    unjudged: Sequence[tuple[str, int, float, float]] = ()  # recording, channel or 0, start, end
    published_ids: Mapping[str, str] = field(default_factory=dict)  # by recording

    @property
    def origins(self) -> pd.DataFrame:
        """For each item, or each mark: `item, start, end, label, device, place`."""
        labels = self.items.set_index("item", drop=False) if self.marks is None else self.marks
        devices = dict(zip(self.items["item"], self.items["device"], strict=True))
        return labels[["item", "start", "end", "label"]].assign(
            device=[devices[name] for name in labels["item"]],
            place=[self.places.get(name) for name in labels.index],
        )
