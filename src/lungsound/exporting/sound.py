"""The filter, the levelling and the padding of a waveform."""

import numpy as np

from lungsound.audio.conditioning import TARGET_RMS, BandFilter
from lungsound.audio.params import SILENCE_RMS, AudioParams
from lungsound.exporting.graph import Value, listed, op, rounded_up
from lungsound.features.params import SegmentParams
from lungsound.features.segments import segment_samples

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
