"""An item's audio, which knows the recording around it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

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
