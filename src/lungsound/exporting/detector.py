"""A detector's probabilities for each frame: pieces that are blended, smoothed and calibrated."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from lungsound.core.vocabulary import EVENTS
from lungsound.exporting.graph import Value, listed, looped, op, rounded_up
from lungsound.exporting.networks import frame_answers, maps_of
from lungsound.exporting.sound import padded, padded_length, pictures
from lungsound.inference.sliding_window import piece_frames, piece_step, taper_of
from lungsound.models.member import Member
from lungsound.models.network import FRAME_STAGES
from lungsound.tasks.detection.frames import LOGIT, OUTPUTS
from lungsound.tasks.detection.rules import Rule, Rules


def frame_probabilities(
    waves: Value, members: Sequence[Member], rules: Rules, device: str
) -> Value:
    """(batch, frames, EVENTS)."""
    blueprint, size = members[0].blueprint, piece_frames(members[0].blueprint)
    segment, unit, rate = blueprint.segment, blueprint.frame_samples, blueprint.audio.rate
    frames, step = rounded_up(waves.size(1), unit), piece_step(size, segment.overlap)
    last = op.Max(frames - size, 0)
    starts = op.Min(op.Range(0, rounded_up(last, step) + 1, 1) * step, last)

    def of_piece(number: Value) -> Value:
        first = op.Gather(starts, number) * unit
        piece = waves.cut(1, first, first + size * unit)
        piece = padded(piece, 0, padded_length(piece.size(1), segment, rate), segment.fit)
        return op.Mean(*(_logits(piece, size, member, device) for member in members))

    taper = taper_of(size).astype(float)[:, None, None]
    pieces = op.Transpose(looped(starts.size(0), of_piece), perm=[0, 2, 1, 3])
    places = op.Unsqueeze(op.Unsqueeze(starts, [1]) + np.arange(size), [2])
    nothing = op.ConstantOfShape(listed(last + size, waves.size(0), len(EVENTS)))
    sums, totals = (
        op.ScatterND(nothing, places, own, reduction="add")
        for own in (pieces * taper, op.Expand(taper, op.Shape(pieces)))
    )
    each = op.Sigmoid(op.Transpose((sums / totals).cut(0, 0, frames), perm=[1, 2, 0]))
    curves = [
        _curve(each.cut(1, n, n + 1), rules[own], unit / rate) for n, own in enumerate(EVENTS)
    ]
    return op.Transpose(op.Concat(*curves, axis=1), perm=[0, 2, 1])


def _logits(piece: Value, frames: int, member: Member, device: str) -> Value:
    devices, network = member.stand_ins(device), member.network
    maps = maps_of(pictures(piece, member.frontend, devices), network.backbone, FRAME_STAGES)  # type: ignore[arg-type]
    answers = frame_answers(maps, network.head)  # type: ignore[arg-type]
    logits = op.Gather(answers, np.arange(len(EVENTS)) * len(OUTPUTS) + LOGIT, axis=2)
    logits = op.Gather(logits, op.Min(np.arange(frames), logits.size(1) - 1), axis=1)
    return op.Reshape(logits, [-1, len(devices), frames, len(EVENTS)]).mean(1)


def _curve(probabilities: Value, rule: Rule, step: float) -> Value:
    """Of one sound, as (batch, 1, frames)."""
    reach = round(5 * rule.smoothing / step) + 1
    kernel = gaussian_filter1d(np.eye(2 * reach + 1)[reach], rule.smoothing / step)
    edged = op.Pad(probabilities, [0, 0, reach, 0, 0, reach], mode="edge")
    smoothed = op.Clip(op.Conv(edged, kernel[None, None]), 1e-30, 1.0)
    logit = op.Log(smoothed) - op.Log(op.Max(1.0 - smoothed, 1e-7))
    return op.Sigmoid(logit * float(rule.slope) + float(rule.shift))
