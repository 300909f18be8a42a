"""A detector hears a recording of any length in fixed pieces, which overlap and are blended."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import torch

from lungsound.core.excerpts import Clip, Excerpt
from lungsound.core.vocabulary import EVENTS
from lungsound.features.segments import segment_samples
from lungsound.models.member import Member, Segments
from lungsound.tasks.detection.frames import OUTPUTS, Frames
from lungsound.tasks.vote import mean_by_owner

LEAST_OVERLAP = 0.25  # of a piece, so that every frame is heard with some sound on both sides
PIECES_AT_ONCE = 8  # more make the allocator hand its memory back after each batch


def listen(
    members: Iterable[Member], tracks: Sequence[Clip], devices: Sequence[str]
) -> tuple[list[Frames], np.ndarray]:
    """The mean of the members' frames, and the first one's features (tracks, width)."""
    turns = (_listened(member, tracks, devices) for member in members)
    (heard, features), count = next(turns), 1
    for others, _ in turns:
        count += 1
        for own, other in zip(heard, others, strict=True):
            own.values[:] += (other.values - own.values) / count
    return heard, features


def piece_starts(frames: int, size: int, overlap: float) -> list[int]:
    """In frames. The last piece is moved back to end with the recording."""
    return [*range(0, frames - size, piece_step(size, overlap)), max(frames - size, 0)]


def piece_step(size: int, overlap: float) -> int:
    return max(1, round(size * (1 - max(overlap, LEAST_OVERLAP))))


def piece_frames(member: Member) -> int:
    blueprint = member.blueprint
    return max(1, segment_samples(blueprint.segment, member.rate) // blueprint.frame_samples)


def taper_of(size: int) -> np.ndarray:
    """A frame has the more say, the farther it is from its piece's ends."""
    return np.minimum(np.arange(size) + 1, np.arange(size, 0, -1)) ** 2


def _listened(
    member: Member, tracks: Sequence[Clip], devices: Sequence[str]
) -> tuple[list[Frames], np.ndarray]:
    segment, unit = member.blueprint.segment, member.blueprint.frame_samples
    size = piece_frames(member)
    counts = [max(1, math.ceil(len(track) / unit)) for track in tracks]
    pieces = [
        (n, first)
        for n, count in enumerate(counts)
        for first in piece_starts(count, size, segment.overlap)
    ]
    sums = [np.zeros((count, len(EVENTS), len(OUTPUTS)), np.float32) for count in counts]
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
        answers, pooled = _answers(member, segments, size)
        features = features if done else np.zeros((len(tracks), pooled.shape[1]), np.float32)
        for (n, first), own, feature in zip(chunk, answers, pooled, strict=True):
            kept = min(size, counts[n] - first)
            sums[n][first : first + kept] += (own * taper)[:kept]
            totals[n][first : first + kept] += taper[:kept]
            features[n] += feature
    heard = [
        Frames(own / total, unit / member.rate, max(len(track), 1) / member.rate)
        for own, total, track in zip(sums, totals, tracks, strict=True)
    ]
    return heard, features / np.bincount([n for n, _ in pieces], minlength=len(tracks))[:, None]


@torch.no_grad()
def _answers(member: Member, segments: Segments, frames: int) -> tuple[np.ndarray, np.ndarray]:
    """(pieces, frames, EVENTS, OUTPUTS), and the mean of each piece's last map."""
    passes = member.eval().as_known_devices(segments)
    answers, features, order = [], [], []
    for rows in member.batches(passes):
        maps, _ = member.maps(member.frontend(*member.batch(passes, rows)))
        own = member.network.head(maps)[0].cpu().numpy()
        answers.append(own[:, np.arange(frames).clip(max=own.shape[1] - 1)].reshape(len(own), -1))
        features.append(maps[-1].float().mean(dim=(2, 3)).cpu().numpy())
        order.append(passes.clip[rows])
    flat, pooled = (
        mean_by_owner(np.concatenate(order), np.concatenate(own)) for own in (answers, features)
    )
    return flat.reshape(len(segments), frames, len(EVENTS), -1), pooled
