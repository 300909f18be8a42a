"""Tracks of any length in one memory-mapped array, and where the items lie in them."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from lungsound.core.excerpts import Excerpt

_SAMPLES, _BOUNDS, _SPANS = "audio.f32", "bounds.npy", "spans.npy"
_DTYPE = "<f4"
Span = tuple[int, int, int]  # a track's number, and a start and a stop within it


def write_store(
    folder: Path, tracks: Iterable[np.ndarray], spans: Sequence[Span] | None = None
) -> None:
    """Holds one track in memory at a time. Without `spans`, each track is one item.

    `spans` is read last, so what makes the tracks may fill it on the way.
    """
    folder.mkdir(parents=True, exist_ok=True)
    bounds = [0]
    with (folder / _SAMPLES).open("wb") as file:
        for track in tracks:
            file.write(np.ascontiguousarray(track, _DTYPE).data)
            bounds.append(bounds[-1] + len(track))
    if spans is None:
        spans = [(n, 0, length) for n, length in enumerate(np.diff(bounds).tolist())]
    np.save(folder / _BOUNDS, np.array(bounds, dtype=np.int64))
    np.save(folder / _SPANS, np.array(spans, dtype=np.int64).reshape(-1, 3))


class AudioStore:
    """Clip n belongs to row n of the table that lies beside the store."""

    def __init__(self, folder: Path) -> None:
        bounds, self._spans = np.load(folder / _BOUNDS), np.load(folder / _SPANS)
        samples = (
            np.asarray(np.memmap(folder / _SAMPLES, dtype=_DTYPE, mode="r"))
            if bounds[-1]
            else np.empty(0, _DTYPE)  # an empty file cannot be mapped
        )
        self._tracks = [samples[start:stop] for start, stop in pairwise(bounds)]

    def __getitem__(self, row: int) -> np.ndarray:
        track, start, stop = self._spans[row]
        return self._tracks[track][start:stop]

    def track_of(self, row: int) -> np.ndarray:
        return self._tracks[self._spans[row, 0]]

    def take(self, rows: Iterable[int]) -> list[np.ndarray]:
        """Views: nothing is read until it is used."""
        return [self[row] for row in rows]

    def excerpts(self, rows: Iterable[int]) -> list[Excerpt]:
        """Those of one track hold the very same object."""
        spans = self._spans[list(rows)].tolist()
        return [Excerpt.of(self._tracks[track])[start:stop] for track, start, stop in spans]
