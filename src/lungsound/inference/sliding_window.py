"""A detector hears a recording of any length in fixed pieces, which overlap and are blended."""

import math
from collections.abc import Sequence

import numpy as np

from lungsound.core.excerpts import Clip, Excerpt, Track
from lungsound.features.segments import Segments, segment_samples
from lungsound.inference.backend import Backend
from lungsound.models.blueprint import Blueprint
from lungsound.tasks.detection.frames import OUTPUTS, Frames

LEAST_OVERLAP = 0.25  # of a piece, so that every frame is heard with some sound on both sides
PIECES_AT_ONCE = 8  # more make the allocator hand its memory back after each batch


def piece_starts(frames: int, size: int, overlap: float) -> list[int]:
    """In frames. The last piece is moved back to end with the recording."""
    return [*range(0, frames - size, piece_step(size, overlap)), max(frames - size, 0)]


def piece_step(size: int, overlap: float) -> int:
    return max(1, round(size * (1 - max(overlap, LEAST_OVERLAP))))


def piece_frames(blueprint: Blueprint) -> int:
    return max(
        1, segment_samples(blueprint.segment, blueprint.audio.rate) // blueprint.frame_samples
    )


def taper_of(size: int) -> np.ndarray:
    """A frame has the more say, the farther it is from its piece's ends."""
    return np.minimum(np.arange(size) + 1, np.arange(size, 0, -1)) ** 2


def frames_of(
    backend: Backend, tracks: Sequence[Clip | Track], devices: Sequence[str]
) -> tuple[list[Frames], np.ndarray]:
    """Each track's frames, and its features (tracks, width)."""
    blueprint = backend.blueprint
    segment, unit, rate = blueprint.segment, blueprint.frame_samples, blueprint.audio.rate
    size, kinds = piece_frames(blueprint), len(blueprint.event_kinds)
    counts = [max(1, math.ceil(len(track) / unit)) for track in tracks]
    pieces = [
        (n, first)
        for n, count in enumerate(counts)
        for first in piece_starts(count, size, segment.overlap)
    ]
    sums = [np.zeros((count, kinds, len(OUTPUTS)), np.float32) for count in counts]
    totals = [np.zeros((count, 1, 1), np.float32) for count in counts]
    features = np.zeros((len(tracks), 0), np.float32)
    taper = taper_of(size)[:, None, None]
    for done in range(0, len(pieces), PIECES_AT_ONCE):
        chunk = pieces[done : done + PIECES_AT_ONCE]
        segments = Segments(
            [Excerpt.of(tracks[n])[first * unit : (first + size) * unit] for n, first in chunk],
            np.arange(len(chunk)),
            np.array([devices[n] for n, _ in chunk], dtype=object),
        )
        answers, pooled = backend.detect(segments, size)
        answers = answers.reshape(len(chunk), size, kinds, len(OUTPUTS))
        features = features if done else np.zeros((len(tracks), pooled.shape[1]), np.float32)
        for (n, first), values, feature in zip(chunk, answers, pooled, strict=True):
            kept = min(size, counts[n] - first)
            sums[n][first : first + kept] += (values * taper)[:kept]
            totals[n][first : first + kept] += taper[:kept]
            features[n] += feature
    heard = [
        Frames(values / total, unit / rate, max(len(track), 1) / rate)
        for values, total, track in zip(sums, totals, tracks, strict=True)
    ]
    return heard, features / np.bincount([n for n, _ in pieces], minlength=len(tracks))[:, None]
