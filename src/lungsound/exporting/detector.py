"""A detector's probabilities for each frame: pieces that are blended, smoothed and calibrated."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from lungsound.exporting.graph import Value, listed, looped, op, rounded_up
from lungsound.exporting.sound import padded, padded_length
from lungsound.inference.onnx_backend import DOMAIN, NETWORK
from lungsound.inference.sliding_window import piece_frames, piece_step, taper_of
from lungsound.models.blueprint import Blueprint
from lungsound.tasks.detection.frames import LOGIT, OUTPUTS, TO_END, TO_START
from lungsound.tasks.detection.rules import Rule, Rules


def frame_answers(waves: Value, about: Blueprint, rules: Rules) -> list[Value]:
    """Probabilities (batch, frames, kinds), and seconds to the edges (batch, frames, kinds, 2)."""
    size, segment, unit, rate = (
        piece_frames(about),
        about.segment,
        about.frame_samples,
        about.audio.rate,
    )
    frames, step = rounded_up(waves.size(1), unit), piece_step(size, segment.overlap)
    last = op.Max(frames - size, 0)
    starts = op.Min(op.Range(0, rounded_up(last, step) + 1, 1) * step, last)

    def of_piece(number: Value) -> Value:
        first = op.Gather(starts, number) * unit
        piece = waves.cut(1, first, first + size * unit)
        piece = padded(piece, 0, padded_length(piece.size(1), segment, rate), segment.fit)
        answers = getattr(op, NETWORK)(piece, domain=DOMAIN)
        return op.Gather(answers, op.Min(np.arange(size), answers.size(1) - 1), axis=1)

    taper = taper_of(size).astype(float)[:, None, None]
    pieces = op.Transpose(looped(starts.size(0), of_piece), perm=[0, 2, 1, 3])
    places = op.Unsqueeze(op.Unsqueeze(starts, [1]) + np.arange(size), [2])
    nothing = op.ConstantOfShape(listed(last + size, waves.size(0), len(rules) * len(OUTPUTS)))
    sums, totals = (
        op.ScatterND(nothing, places, part, reduction="add")
        for part in (pieces * taper, op.Expand(taper, op.Shape(pieces)))
    )
    blended = op.Transpose((sums / totals).cut(0, 0, frames), perm=[1, 0, 2])
    blended = op.Reshape(blended, [0, 0, len(rules), len(OUTPUTS)])
    raw = op.Sigmoid(op.Transpose(op.Gather(blended, LOGIT, axis=3), perm=[0, 2, 1]))
    curves = [_curve(raw.cut(1, n, n + 1), r, unit / rate) for n, r in enumerate(rules.values())]
    edges = op.Gather(blended, [TO_START, TO_END], axis=3)
    return [op.Transpose(op.Concat(*curves, axis=1), perm=[0, 2, 1]), edges]


def _curve(probabilities: Value, rule: Rule, step: float) -> Value:
    """Of one sound, as (batch, 1, frames)."""
    reach = round(5 * rule.smoothing / step) + 1
    kernel = gaussian_filter1d(np.eye(2 * reach + 1)[reach], rule.smoothing / step)
    edged = op.Pad(probabilities, [0, 0, reach, 0, 0, reach], mode="edge")
    smoothed = op.Clip(op.Conv(edged, kernel[None, None]), 1e-30, 1.0)
    logit = op.Log(smoothed) - op.Log(op.Max(1.0 - smoothed, 1e-7))
    return op.Sigmoid(logit * float(rule.slope) + float(rule.shift))
