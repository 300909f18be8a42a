"""Clips of any length in one memory-mapped array."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

_SAMPLES, _BOUNDS = "audio.f32", "bounds.npy"
_DTYPE = "<f4"


def write_store(folder: Path, clips: Iterable[np.ndarray]) -> None:
    """Holds one clip in memory at a time."""
    folder.mkdir(parents=True, exist_ok=True)
    bounds = [0]
    with (folder / _SAMPLES).open("wb") as file:
        for clip in clips:
            file.write(np.ascontiguousarray(clip, _DTYPE).data)
            bounds.append(bounds[-1] + len(clip))
    np.save(folder / _BOUNDS, np.array(bounds, dtype=np.int64))


class AudioStore:
    """Clip n belongs to row n of the table that lies beside the store."""

    def __init__(self, folder: Path) -> None:
        self._bounds = np.load(folder / _BOUNDS)
        self._samples = (
            np.asarray(np.memmap(folder / _SAMPLES, dtype=_DTYPE, mode="r"))
            if self._bounds[-1]
            else np.empty(0, _DTYPE)  # an empty file cannot be mapped
        )

    def __getitem__(self, row: int) -> np.ndarray:
        return self._samples[self._bounds[row] : self._bounds[row + 1]]

    def take(self, rows: Iterable[int]) -> list[np.ndarray]:
        """Views: nothing is read until it is used."""
        return [self[row] for row in rows]
