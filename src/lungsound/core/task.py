"""What a corpus says of a task: its classes, and what one label is about."""

from dataclasses import dataclass
from typing import Literal

# With events, an item is a whole recording, which has marks of its own within it.
Unit = Literal["cycle", "recording", "event"]
OWN_LABELS = "own labels"  # the task of a user's table


@dataclass(frozen=True)
class Task:
    name: str
    classes: tuple[str, ...]
    normal: str
    unit: Unit = "cycle"  # what one label is about
    unscored: tuple[str, ...] = ()  # classes that count in neither SE nor SP
    # How answers are pooled for a recording or a patient. None leaves each to its default.
    is_diagnosis: bool | None = None
    threshold: float | None = None

    @property
    def abnormal(self) -> tuple[str, ...]:
        return tuple(name for name in self.classes if name not in (self.normal, *self.unscored))

    @property
    def detects(self) -> bool:
        return self.unit == "event"
