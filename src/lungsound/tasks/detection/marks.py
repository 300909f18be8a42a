"""Where a recording's sounds lie, and what a detector is to answer for a crop of it."""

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
        """Whether every event is taken to be marked, as in a normal recording.

        A weak mark of a sound says that there are events without times, whatever others have.
        """
        return not self.sounds[~self.is_exact].any()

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


# Of an unmarked frame, in a recording that has the sound elsewhere. People leave breaths out.
UNMARKED_WEIGHT = 0.5
LEAST_SHARE = 0.5  # of a mark or of the crop, whichever is shorter, for the mark's label to count
FARTHEST_EDGE = 2  # seconds


class Targets(NamedTuple):
    """A weight of 0 says that nothing is known."""

    present: np.ndarray  # (frames, EVENTS)
    weights: np.ndarray  # likewise
    distances: np.ndarray  # (frames, EVENTS, 2) seconds to the event's start and end
    distance_weights: np.ndarray  # likewise
    breathing: np.ndarray  # (frames,)
    breathing_weights: np.ndarray
    bags: np.ndarray  # (bags, frames, EVENTS): the logits that are pooled to meet one label
    bag_labels: np.ndarray  # (bags,)
    sounds: np.ndarray  # (EVENTS,): the crop's own label


def targets_of(marks: Marks, start: float, end: float, frames: int, step: float) -> Targets:
    """Frames past `end` are padding."""
    middles = start + (np.arange(frames) + 0.5) * step
    is_heard = middles < max(end, start + step)
    shared = np.minimum(marks.spans[:, 1], end) - np.maximum(marks.spans[:, 0], start)
    near = Marks(*(column[shared > 0] for column in marks))
    inside = _inside(near.spans, middles, step) & is_heard

    def covered(flags: np.ndarray) -> np.ndarray:
        return (inside[:, :, None] & flags[:, None]).any(axis=0)

    present = covered(near.sounds & near.is_exact[:, None])
    elsewhere = marks.sounds.any(axis=0)
    unmarked = np.where(elsewhere, UNMARKED_WEIGHT, 1) * marks.is_timed * is_heard[:, None]
    weights = np.select([present, covered(near.sounds), covered(~near.sounds)], [1, 0, 1], unmarked)

    shortest = np.minimum(np.diff(near.spans)[:, 0], end - start)
    counts = (shared[shared > 0] >= LEAST_SHARE * shortest) & inside.any(axis=1)
    bags: list[tuple[np.ndarray, bool]] = []
    for row in np.flatnonzero(counts):
        for chosen in near.sounds[[row]] if near.is_vague[row] else np.eye(len(EVENTS), dtype=bool):
            label = (near.sounds[row] & chosen).any()
            # A mark says that a sound is absent only where no other mark says otherwise.
            if (bag := inside[row, :, None] & chosen & (label | (~present & (weights > 0)))).any():
                bags.append((bag, bool(label)))
    for chosen in np.eye(len(EVENTS), dtype=bool)[~elsewhere & marks.is_timed]:
        bags.append((is_heard[:, None] & chosen, False))
    return Targets(
        present,
        weights,
        *_distances(near, middles, step, (start, end)),
        breathing=inside[near.is_exact].any(axis=0),
        breathing_weights=is_heard & (marks.is_exact & ~marks.sounds.any(axis=1)).any(),
        bags=np.array([bag for bag, _ in bags], bool).reshape(-1, frames, len(EVENTS)),
        bag_labels=np.array([label for _, label in bags], bool),
        sounds=near.sounds[counts].any(axis=0),
    )


def _inside(spans: np.ndarray, middles: np.ndarray, step: float) -> np.ndarray:
    """(spans, frames). A span shorter than a frame still has one."""
    reach = np.maximum(np.diff(spans), step) / 2
    offsets = middles - spans.mean(axis=1, keepdims=True)
    return (-reach <= offsets) & (offsets < reach)


def _distances(
    marks: Marks, middles: np.ndarray, step: float, crop: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """An edge outside the crop cannot be heard, and has no weight."""
    distances, weights = np.zeros((2, len(middles), len(EVENTS), 2))
    for sound in range(len(EVENTS)):
        events = marks.events(sound)
        for (start, end), inside in zip(events, _inside(events, middles, step), strict=True):
            distances[inside, sound] = np.column_stack(
                [middles[inside] - start, end - middles[inside]]
            )
            weights[inside, sound] = start >= crop[0], end <= crop[1]
    return distances.clip(max=FARTHEST_EDGE), weights
