"""Cuts clips of any length into segments, and pads those to the length of their batch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from lungsound.core.audio_store import Clip, Excerpt
from lungsound.features.params import SegmentParams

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


# NumPy's `symmetric` is the time-reversed padding of Nguyen and Pernkopf.
_PADDING: dict[str, Literal["symmetric", "wrap"]] = {"reflect": "symmetric", "repeat": "wrap"}
AnyClip = TypeVar("AnyClip", np.ndarray, Excerpt)


@dataclass(frozen=True)
class Segments:
    pieces: list[Excerpt]  # of the clips, unpadded
    clip: np.ndarray  # for each piece, the index of its clip
    devices: np.ndarray  # for each piece, its recording device's name

    @classmethod
    def of(
        cls, clips: Sequence[Clip], devices: Sequence[str], params: SegmentParams, rate: int
    ) -> "Segments":
        pieces = [cut(Excerpt.of(clip), params, rate) for clip in clips]
        owner = np.repeat(np.arange(len(clips)), [len(group) for group in pieces])
        flat = [piece for group in pieces for piece in group]
        return cls(flat, owner, np.asarray(devices, dtype=object)[owner])

    def __len__(self) -> int:
        return len(self.pieces)

    def __getitem__(self, rows: np.ndarray) -> "Segments":
        return Segments([self.pieces[row] for row in rows], self.clip[rows], self.devices[rows])

    def batches(self, params: SegmentParams, rate: int, size: int) -> Iterator[np.ndarray]:
        """Rows of one padded length, so that no answer depends on what else is in its batch."""
        lengths = padded_lengths(self.lengths, params, rate)
        for length in np.unique(lengths):
            rows = np.flatnonzero(lengths == length)
            yield from np.split(rows, range(size, len(rows), size))

    @property
    def lengths(self) -> np.ndarray:
        return np.array([len(piece) for piece in self.pieces], dtype=int)


def segment_samples(params: SegmentParams, rate: int) -> int:
    return round(params.seconds * rate)


def padded_lengths(lengths: np.ndarray, params: SegmentParams, rate: int) -> np.ndarray:
    """What pieces of those lengths are filled up to, unless a longer one shares their batch."""
    whole = segment_samples(params, rate)
    unit = round(params.multiple_seconds * rate) if params.multiple_seconds else whole
    return np.minimum(np.ceil(lengths / unit).clip(1).astype(int) * unit, whole)


def cut(clip: AnyClip, params: SegmentParams, rate: int) -> list[AnyClip]:
    """Unpadded views of `clip`."""
    return [clip[start:stop] for start, stop in cut_points(len(clip), params, rate)]


def cut_points(length: int, params: SegmentParams, rate: int) -> list[tuple[int, int]]:
    """Each piece's start and stop: at least one, and none longer than a segment unless resized."""
    if params.fit == "resize":
        return [(0, length)]
    size = segment_samples(params, rate)
    pieces = [(0, min(size, length))]
    if params.long == "split":
        step = round(size * (1 - params.overlap))
        for start in range(step, length - size + step, step):
            if length - start >= min(size, params.min_tail * rate):
                pieces.append((start, min(start + size, length)))
    return pieces


def crops_around(
    pieces: Sequence[Clip], params: SegmentParams, rate: int, places: np.ndarray | float = CENTRE
) -> Crops:
    size = padded_lengths(np.array([len(piece) for piece in pieces]), params, rate).max()
    return Crops.around([Excerpt.of(piece) for piece in pieces], int(size), places)


def fit(pieces: Sequence[Clip], params: SegmentParams, rate: int) -> tuple[np.ndarray, np.ndarray]:
    """Waves (batch, samples) and the number of samples of each that the front end should use.

    `resize` only fills up with zeros here; the front end stretches what is not filling.
    """
    if params.hears_surroundings:
        crops = crops_around(pieces, params, rate)
        return crops.waves(), np.full(len(pieces), crops.size)
    lengths = np.array([len(piece) for piece in pieces])
    size = (lengths if params.fit == "resize" else padded_lengths(lengths, params, rate)).max()
    waves = np.zeros((len(pieces), size), np.float32)
    for wave, piece in zip(waves, map(np.asarray, pieces), strict=True):
        if params.fit in _PADDING:
            wave[:] = np.pad(piece, (0, size - len(piece)), _PADDING[params.fit])
        else:
            wave[: len(piece)] = piece
    return waves, lengths if params.fit == "resize" else np.full(len(pieces), size)
