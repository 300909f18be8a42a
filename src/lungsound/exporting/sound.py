"""From samples to the front end's pictures."""

import numpy as np
import torch

from lungsound.audio.conditioning import TARGET_RMS, BandFilter
from lungsound.audio.params import SILENCE_RMS, AudioParams
from lungsound.exporting.graph import Value, listed, op, rounded_up
from lungsound.features.frontends.base import MIN_SPREAD
from lungsound.features.frontends.logmel import LogMel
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


def power_spectra(waves: Value, window: torch.Tensor, hop: int, bins: int, ends: str) -> Value:
    """(batch, bins, frames), as a convolution: few runtimes have ONNX's STFT."""
    half, mode = len(window) // 2, "constant" if ends == "zero" else ends
    filled = op.Unsqueeze(op.Pad(waves, [0, half, 0, half], mode=mode), [1])
    basis = np.fft.rfft(np.diag(window.double().numpy())).T[:bins, None]
    real, imaginary = (op.Conv(filled, own, strides=[hop]) for own in (basis.real, basis.imag))
    return real * real + imaginary * imaginary


def pictures(waves: Value, frontend: LogMel, devices: list[str]) -> Value:
    """(batch * devices, bands, frames): each wave as each device in turn."""
    params = frontend.params
    power = power_spectra(waves, frontend.window, params.hop, len(frontend.bins), frontend.ends)
    gains = frontend.gains[[frontend.devices.index(name) for name in devices]]
    banks = (frontend.bank * gains[:, None]).flatten(0, 1)
    mels = op.Reshape(op.MatMul(banks, op.Sqrt(power)), listed(-1, params.mels, power.size(2)))
    features = op.Log(mels + frontend.floor)
    origin: Value | torch.Tensor = frontend.mean
    spread: Value | torch.Tensor = frontend.deviation
    if params.normalize == "segment":
        origin = features.mean(1, 2, keep=True)
        spread = op.Sqrt(op.Pow(features - origin, 2.0).mean(1, 2, keep=True))
    elif params.normalize == "bands":
        levels, share = features.mean(2, keep=True), float(params.band_share)
        origin = levels * share + levels.mean(1, keep=True) * (1 - share)
    elif params.normalize == "minmax":
        origin = op.ReduceMin(features, axes=[1, 2])
        spread = op.ReduceMax(features, axes=[1, 2]) - origin
    return (features - origin) / op.Max(spread, MIN_SPREAD)
