"""A member's features for stretches of a track, as its head hears them."""

import math

import numpy as np
import torch

from lungsound.core.audio_store import Excerpt
from lungsound.features.segments import Segments
from lungsound.inference.detector import PIECES_AT_ONCE, piece_frames, piece_starts, taper_of
from lungsound.inference.items import usual_seconds
from lungsound.inference.windows import STEP_SHARE, slide
from lungsound.nn.heads import FrameHead
from lungsound.nn.member import Member
from lungsound.tasks.decision import mean_by_owner


def width_of(member: Member) -> int:
    head = member.network.head
    return head.answers.in_features if isinstance(head, FrameHead) else member.network.width


def features_of(
    member: Member, track: Excerpt, device: str, spans: np.ndarray | None
) -> np.ndarray:
    """(spans, width), from seconds. Without `spans`, one row stands for the whole track."""
    if spans is not None and not len(spans):
        return np.empty((0, width_of(member)))
    about, seconds = member.blueprint, len(track) / member.rate
    if about.task.detects:
        return _of_frames(
            member, track, device, np.array([[0, seconds]]) if spans is None else spans
        )
    if spans is None:  # the mean over the windows that `predict` slides
        window = usual_seconds(about) if about.unit == "cycle" else seconds
        windows = slide(seconds, window, window * STEP_SHARE)
        return features_of(member, track, device, windows).mean(axis=0, keepdims=True)
    clips = [track[a:b] for a, b in np.round(spans * member.rate).astype(int).tolist()]
    segments = member.segments(clips, [device] * len(clips))
    return mean_by_owner(segments.clip, member.answers(segments)[1])


@torch.no_grad()
def _of_frames(member: Member, track: Excerpt, device: str, spans: np.ndarray) -> np.ndarray:
    """The track is heard once, in a detector's pieces. A span has the mean of its frames."""
    about, size = member.blueprint, piece_frames(member.blueprint)
    unit, taper, head = about.frame_samples, taper_of(size), member.network.head
    assert isinstance(head, FrameHead)
    starts = piece_starts(math.ceil(len(track) / unit), size, about.segment.overlap)
    coverage = np.zeros(starts[-1] + size)
    for first in starts:
        coverage[first : first + size] += taper
    bounds, totals = spans * member.rate / unit, np.zeros((len(spans), 1))
    sums = np.zeros((len(spans), width_of(member)))
    for chunk in np.split(starts, range(PIECES_AT_ONCE, len(starts), PIECES_AT_ONCE)):
        pieces = [track[first * unit : (first + size) * unit] for first in chunk.tolist()]
        passes = member.as_known_devices(
            Segments(pieces, chunk, np.full(len(chunk), device, object))
        )
        for rows in member.batches(passes):
            maps, _ = member.maps(member.frontend(*member.batch(passes, rows)))
            frames = head.features(maps).numpy()
            for first, values in zip(chunk[passes.clip[rows]], frames, strict=True):
                places = first + np.arange(min(size, len(values)))
                near = np.flatnonzero((bounds[:, 0] < first + size) & (bounds[:, 1] > first))
                shared = np.minimum(bounds[near, 1:], places + 1) - np.maximum(
                    bounds[near, :1], places
                )
                weights = shared.clip(0) * taper[: len(places)] / coverage[places]
                sums[near] += weights @ values[: len(places)]
                totals[near] += weights.sum(axis=1, keepdims=True)
    return sums / totals
