"""What is known of where one recording's sounds lie."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import ABNORMAL, EVENTS


class Marks(NamedTuple):
    spans: np.ndarray  # (marks, 2) seconds
    sounds: np.ndarray  # (marks, EVENTS): whether each may hold that sound
    is_vague: np.ndarray  # it holds one of its sounds, and does not say which
    is_exact: np.ndarray  # its sounds fill it, and else they lie somewhere within

    @property
    def is_timed(self) -> bool:
        """Whether every event is taken to be marked, as in a normal recording."""
        return bool(self.is_exact.any() or not self.sounds.any())

    def events(self, sound: int) -> np.ndarray:
        """(events, 2) in order of time. Marks that overlap are one event."""
        spans = self.spans[self.is_exact & self.sounds[:, sound]]
        if not len(spans):
            return spans
        spans = spans[np.argsort(spans[:, 0], kind="stable")]
        reached = np.maximum.accumulate(spans[:, 1])
        is_first = np.append(True, spans[1:, 0] >= reached[:-1])
        return np.column_stack([spans[is_first, 0], reached[np.append(is_first[1:], True)]])

    def scaled(self, factor: float) -> Self:
        return self._replace(spans=self.spans * factor)

    def together(self) -> "Marks":
        """One weak mark of the whole."""
        named = self.sounds[~self.is_vague].any(axis=0, keepdims=True)
        is_vague = self.is_vague.any() & ~named.any(axis=1)
        return Marks(np.array([[0, np.inf]]), named | is_vague, is_vague, np.array([False]))


def marks_of(items: Iterable[str], table: pd.DataFrame) -> list[Marks]:
    """From the rows of marks.csv."""
    sounds = [table["label"].isin([sound, "both", ABNORMAL]) for sound in EVENTS]
    columns = (
        table[["start", "end"]].to_numpy(float),
        np.column_stack(sounds),
        (table["label"] == ABNORMAL).to_numpy(),
        table["is_exact"].to_numpy(bool),
    )
    rows = table.groupby("item").indices
    return [Marks(*(column[rows[item]] for column in columns)) for item in items]
