"""Tracks of any length in one file, and excerpts of them that know what lies around them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

CHUNK_SAMPLES = 2**22


class Track(Protocol):
    """One channel of a recording: an array of samples, or what reads them from a file."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> np.ndarray: ...


@dataclass(frozen=True, slots=True, eq=False)
class Excerpt:
    """A stretch of a track. NumPy takes it for its samples, and a slice of it is another."""

    track: Track
    start: int
    stop: int

    @classmethod
    def of(cls, clip: "Clip | Track") -> "Excerpt":
        """Bare samples, such as an augmented copy's, are all of their own track."""
        return clip if isinstance(clip, Excerpt) else cls(clip, 0, len(clip))

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, span: slice) -> "Excerpt":
        first, last, step = span.indices(len(self))
        assert step == 1
        return Excerpt(self.track, self.start + first, self.start + max(first, last))

    def chunks(self, size: int = CHUNK_SAMPLES) -> Iterator[np.ndarray]:
        return (np.asarray(self[start : start + size]) for start in range(0, len(self), size))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.track[self.start : self.stop], dtype, copy=copy)


Clip = np.ndarray | Excerpt


class Level(NamedTuple):
    """Of a track as it was recorded, in its band, with a full scale of 1."""

    rms: float
    rounding: float = 0  # the RMS of the noise that the size of its samples' steps makes


_SAMPLES, _BOUNDS, _SPANS, _LEVELS = "audio.f32", "bounds.npy", "spans.npy", "levels.npy"
_DTYPE = "<f4"
Span = tuple[int, int, int]  # a track's number, and a start and a stop within it


def write_store(
    folder: Path,
    tracks: Iterable[Track],
    spans: Sequence[Span] | None = None,
    levels: Sequence[Level] = (),
) -> None:
    """Without `spans`, each track is one item.

    The tracks' `levels` and `spans` are read last, so what makes the tracks may fill them in.
    """
    folder.mkdir(parents=True, exist_ok=True)
    bounds = [0]
    with (folder / _SAMPLES).open("wb") as file:
        for track in tracks:
            for chunk in Excerpt.of(track).chunks():
                file.write(np.ascontiguousarray(chunk, _DTYPE).data)
            bounds.append(bounds[-1] + len(track))
    if spans is None:
        spans = [(n, 0, length) for n, length in enumerate(np.diff(bounds).tolist())]
    np.save(folder / _BOUNDS, np.array(bounds, dtype=np.int64))
    np.save(folder / _SPANS, np.array(spans, dtype=np.int64).reshape(-1, 3))
    np.save(folder / _LEVELS, np.array(levels, dtype=float))


@dataclass(frozen=True)
class _InFile:
    path: Path
    first: int
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(self.length)
        offset = (self.first + start) * np.dtype(_DTYPE).itemsize
        return np.fromfile(self.path, _DTYPE, max(stop - start, 0), offset=offset)


class AudioStore:
    """Clip n belongs to row n of the table that lies beside the store.

    A mapped one is faster to train from, but takes address space, and Windows cannot delete it.
    """

    def __init__(self, folder: Path, is_mapped: bool = True) -> None:
        bounds, self._spans = np.load(folder / _BOUNDS).tolist(), np.load(folder / _SPANS)
        path, self._folder = folder / _SAMPLES, folder
        self._tracks: list[Track] = [_InFile(path, a, b - a) for a, b in pairwise(bounds)]
        if is_mapped and bounds[-1]:  # an empty file cannot be mapped
            samples = np.asarray(np.memmap(path, dtype=_DTYPE, mode="r"))
            self._tracks = [samples[start:stop] for start, stop in pairwise(bounds)]

    def __getitem__(self, row: int) -> np.ndarray:
        track, start, stop = self._spans[row]
        return self._tracks[track][start:stop]

    def track_of(self, row: int) -> Track:
        return self._tracks[self._spans[row, 0]]

    def levels(self, rows: Iterable[int]) -> list[Level]:
        levels = np.load(self._folder / _LEVELS)[self._spans[list(rows), 0]]
        return list(map(Level._make, levels.tolist()))

    def take(self, rows: Iterable[int]) -> list[np.ndarray]:
        """Of a mapped store, these are views: nothing is read until it is used."""
        return [self[row] for row in rows]

    def excerpts(self, rows: Iterable[int]) -> list[Excerpt]:
        """Those of one track hold the very same object."""
        spans = self._spans[list(rows)].tolist()
        return [Excerpt.of(self._tracks[track])[start:stop] for track, start, stop in spans]
