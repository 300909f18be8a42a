"""What a user asks of a prediction, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lungsound.core.errors import InputError
from lungsound.inference.items import usual_seconds
from lungsound.inference.windows import LEAST_WINDOW, LONGEST_WINDOW, STEP_SHARE
from lungsound.models.description import Description
from lungsound.prediction.recordings import Recording

MIXED = "mix"
LEAST_STEP = 0.05


@dataclass(frozen=True)
class Request:
    cycles: Any = None
    channel: int | str | None = None
    stethoscope: str | None = None
    window: float | None = None
    step: float | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        text = str(self.channel).lower()
        is_number = text.isdecimal() and len(text) < 9 and int(text) > 0
        if self.channel is not None and text != MIXED and not is_number:
            raise InputError(
                f"channel is {self.channel!r}, but must be a number, counted from 1, or {MIXED}."
            )
        check_threshold(self.threshold)

    def channels(self, recording: Recording) -> list[int | None]:
        """None is their mix."""
        count = recording.header.channels
        if self.channel is None:
            return list(range(1, count + 1))
        if str(self.channel).lower() == MIXED:
            return [None if count > 1 else 1]
        if int(self.channel) > count:
            raise InputError(f"{recording.path} has no channel {self.channel}: it has {count}.")
        return [int(self.channel)]

    def window_and_step(self, model: Description) -> tuple[float, float] | None:
        """In seconds; None where no window slides."""
        if model.unit != "cycle" or self.cycles is not None:
            if self.window is not None or self.step is not None:
                raise InputError(
                    "window and step apply only to a model of cycles, with no cycle times given."
                )
            return None
        window = usual_seconds(model) if self.window is None else self.window
        _require_within("window", window, LEAST_WINDOW, LONGEST_WINDOW)
        step = window * STEP_SHARE if self.step is None else self.step
        _require_within("step", step, LEAST_STEP, window)
        return float(window), float(step)


def check_threshold(threshold: Any) -> None:
    if threshold is not None and not (_is_number(threshold) and 0 < threshold < 1):
        raise InputError(f"threshold is {threshold!r}, but must lie between 0 and 1.")


def _require_within(name: str, seconds: Any, least: float, most: float) -> None:
    if not _is_number(seconds) or not least <= seconds <= most:
        raise InputError(f"{name} is {seconds!r}, but must be from {least:g} to {most:g} seconds.")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number)
