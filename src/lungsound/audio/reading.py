"""The one way in for audio: decode, resample, band-limit, level."""

from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import signal

from lungsound.audio.header import read_header, unreadable
from lungsound.params.audio import AudioParams

TARGET_RMS = 0.1
SILENCE_RMS = 1e-7  # under one step of 24-bit audio


def read_audio(path: Path, params: AudioParams) -> np.ndarray:
    """Mono float32 at `params.rate`. Full scale is 1 at any bit depth; channels are averaged."""
    header = read_header(path)
    try:
        samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    except soundfile.LibsndfileError as error:
        raise unreadable(path, error.error_string) from None
    if len(samples) < header.frames:
        raise unreadable(path, "it ends early")
    if not np.isfinite(samples).all():
        raise unreadable(path, "some samples are NaN or infinite")
    return condition(samples[:, 0] if samples.shape[1] == 1 else samples.mean(axis=1), rate, params)


def condition(samples: np.ndarray, rate: int, params: AudioParams) -> np.ndarray:
    if rate != params.rate:
        samples = soxr.resample(samples, rate, params.rate)
    for sections in _band_filters(params):
        # Starting from the first sample's steady state keeps an offset from ringing.
        samples, _ = signal.sosfilt(sections, samples, zi=signal.sosfilt_zi(sections) * samples[0])
    # Levelled after the filter, so that rumble outside the band has no say.
    rms = np.sqrt(np.mean(np.square(samples, dtype=np.float64)))
    if params.normalize == "rms" and rms > SILENCE_RMS:
        samples = samples * (TARGET_RMS / rms)
    return samples.astype(np.float32)


def _band_filters(params: AudioParams) -> list[np.ndarray]:
    """Second-order sections, 3 dB down at each edge. Resampling already limits at Nyquist."""
    filters = []
    for kind, edge in (("highpass", params.highpass), ("lowpass", params.lowpass)):
        if edge and edge < params.rate / 2:
            options = {"btype": kind, "fs": params.rate, "output": "sos"}
            if params.filter == "bessel":
                filters.append(signal.bessel(params.order, edge, norm="mag", **options))
            else:
                filters.append(signal.butter(params.order, edge, **options))
    return filters
