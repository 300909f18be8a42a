"""`segment.fit: recording`: an item is padded with the sound that really lies around it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lungsound.core.excerpts import Excerpt

CENTRE = 0.5


@dataclass(frozen=True)
class Crops:
    """Stretches of one length, each of which holds one piece whole."""

    pieces: Sequence[Excerpt]
    starts: np.ndarray  # in each piece's track; negative if the track is shorter than the crop
    size: int

    @classmethod
    def around(
        cls, pieces: Sequence[Excerpt], size: int, places: np.ndarray | float = CENTRE
    ) -> "Crops":
        """A piece is first in its crop at place 0, and last at 1, as far as its track allows."""
        starts, lengths, wholes = np.array([(p.start, len(p), len(p.track)) for p in pieces]).T
        wanted, spare = starts - np.round(places * (size - lengths)).astype(int), wholes - size
        return cls(pieces, wanted.clip(np.minimum(spare, 0), np.maximum(spare, 0)), size)

    def waves(self) -> np.ndarray:
        """(crops, samples). A track that is too short is reflected at its ends."""
        waves = np.empty((len(self.pieces), self.size), np.float32)
        for wave, piece, start in zip(waves, self.pieces, self.starts.tolist(), strict=True):
            heard, before = piece.track[max(start, 0) : start + self.size], max(-start, 0)
            wave[:] = np.pad(heard, (before, self.size - before - len(heard)), "symmetric")
        return waves

    def cover(self, pieces: Sequence[Excerpt], crops: np.ndarray, frames: int) -> np.ndarray:
        """(pieces, frames): the share of each frame that a piece fills, in the crop that it is in.

        The first and the last frame are centred on the crop's ends.
        """
        bounds = np.array([(piece.start, piece.stop) for piece in pieces])
        spans = (bounds - self.starts[crops, None]) / self.size * max(frames - 1, 1)
        middles = np.arange(frames)
        shared = np.minimum(spans[:, 1:], middles + 0.5) - np.maximum(spans[:, :1], middles - 0.5)
        return shared.clip(0).astype(np.float32)
