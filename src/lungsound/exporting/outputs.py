"""From a waveform of any length to the file's outputs: filter, segments, blending and smoothing."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d

from lungsound.audio.conditioning import TARGET_RMS, BandFilter
from lungsound.audio.params import SILENCE_RMS, AudioParams
from lungsound.exporting.graph import INT, Value, listed, looped, op, rounded_up
from lungsound.features.params import SegmentParams
from lungsound.features.segments import segment_samples
from lungsound.inference.detector import piece_frames, piece_step, taper_of
from lungsound.inference.onnx_backend import DOMAIN, NETWORK
from lungsound.models.description import Blueprint
from lungsound.tasks.decision import Decision
from lungsound.tasks.detection.frames import LOGIT, OUTPUTS, TO_END, TO_START
from lungsound.tasks.detection.rules import Rule, Rules

BLOCK = 128  # samples that the filter takes at once
LONGEST_RINGING, NEGLIGIBLE = 20, 1e-8  # seconds, and a share of an impulse


def conditioned(waves: Value, params: AudioParams) -> Value:
    """ONNX has no recursive filter, so its impulse response is convolved, a block at a time."""
    impulse = np.zeros(1 + LONGEST_RINGING * params.rate)
    impulse[1] = 1  # after a zero, from which the filter takes its steady state
    response = BandFilter(params)(impulse)[1:]
    reach = np.flatnonzero(np.abs(response) > NEGLIGIBLE)[-1] // BLOCK + 1
    lags = np.subtract.outer(np.arange(BLOCK), np.arange(BLOCK))[..., None]
    lags = lags + BLOCK * np.arange(reach, -1, -1)
    first, samples = waves.cut(1, 0, 1), waves.size(1)
    filled = op.Pad(waves - first, listed(0, 0, 0, rounded_up(samples, BLOCK) * BLOCK - samples))
    blocks = op.Transpose(op.Reshape(filled, [0, -1, BLOCK]), perm=[0, 2, 1])
    blocks = op.Conv(blocks, np.pad(response, (0, 3 * BLOCK))[lags], pads=[int(reach), 0])
    waves = op.Reshape(op.Transpose(blocks, perm=[0, 2, 1]), [0, -1]).cut(1, 0, samples)
    waves = waves + first * float(BandFilter(params)(np.ones(1))[0])
    if params.normalize != "rms":
        return waves
    rms = op.Sqrt((waves * waves).mean(1, keep=True))
    return waves * op.Where(op.Greater(rms, SILENCE_RMS), op.Div(TARGET_RMS, rms), 1.0)


def padded_length(length: Value, segment: SegmentParams, rate: int) -> Value:
    whole = segment_samples(segment, rate)
    unit = round(segment.multiple_seconds * rate) if segment.multiple_seconds else whole
    return op.Min(rounded_up(length, unit) * unit, whole)


def padded(waves: Value, before: Value | int, size: Value | int, fit: str) -> Value:
    """`size` samples, of which `before` precede the wave. A wave may be far shorter than that."""
    count, places = waves.size(1), op.Range(0, size, 1) - before
    if fit == "zero":
        return op.Pad(waves, listed(0, before, 0, op.Sub(size, before) - count))
    if fit == "repeat":
        return op.Gather(waves, places % count, axis=1)
    places = places % (count * 2)
    return op.Gather(waves, op.Min(places, count * 2 - 1 - places), axis=1)


def class_probabilities(waves: Value, about: Blueprint, decision: Decision) -> Value:
    """(batch, classes)."""
    segment, rate = about.segment, about.audio.rate
    size, samples = segment_samples(segment, rate), waves.size(1)
    step = round(size * (1 - segment.overlap))

    def of_segment(number: Value) -> Value:
        start = number * step
        inputs = _filled(waves, start, op.Min(samples - start, size), about)
        return getattr(op, NETWORK)(*inputs, domain=DOMAIN)

    answers = looped(_segments(samples, segment, rate, step), of_segment)
    context = float(decision.context * (about.unit == "cycle"))
    answers = (answers * (1 - context) + answers.mean(0) * context) * decision.weights
    return (answers / answers.sum(2, keep=True)).mean(0)


def _segments(samples: Value, segment: SegmentParams, rate: int, step: int) -> Value:
    """As `cut_points` counts them."""
    size = segment_samples(segment, rate)
    least = math.ceil(min(size, segment.min_tail * rate))
    further = op.Max(op.Min(rounded_up(samples - size, step), (samples - least) / step), 0)
    return further * int(segment.long == "split") + 1


def _filled(waves: Value, start: Value, length: Value, about: Blueprint) -> list[Value]:
    """A segment at its padded length and, within its recording, its share of each frame."""
    segment = about.segment
    size = padded_length(length, segment, about.audio.rate)
    if not segment.hears_surroundings:
        return [padded(waves.cut(1, start, start + length), 0, size, segment.fit)]
    spare = waves.size(1) - size
    wanted = start - op.Cast(op.Round((size - length).float() * 0.5), to=INT)
    first = op.Max(op.Min(wanted, op.Max(spare, 0)), op.Min(spare, 0))
    crop = padded(
        waves.cut(1, op.Max(first, 0), first + size), op.Max(0 - first, 0), size, "reflect"
    )
    last_frame = (size / about.frontend.hop + 1) * about.frontend.scale - 1
    middles, scale = op.Range(0, last_frame + 1, 1).float(), last_frame.float() / size.float()
    begins, ends = (start - first).float() * scale, (start - first + length).float() * scale
    cover = op.Relu(op.Min(ends, middles + 0.5) - op.Max(begins, middles - 0.5))
    return [crop, op.Expand(cover, listed(waves.size(0), 1))]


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
