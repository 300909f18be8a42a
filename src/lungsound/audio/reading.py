"""The one way in for audio: decode, resample, band-limit, level."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import soxr
from scipy import signal

from lungsound.audio.decoding import mono_blocks
from lungsound.audio.header import read_header, unreadable
from lungsound.params.audio import AudioParams

TARGET_RMS = 0.1
SILENCE_RMS = 1e-7  # under one step of 24-bit audio
MAX_THREADS = 8  # beyond that, the disk sets the pace


def read_audio(path: Path, params: AudioParams) -> np.ndarray:
    """Mono float32 at `params.rate`. Full scale is 1 at any bit depth; channels are averaged."""
    header = read_header(path)
    resampler = soxr.ResampleStream(header.rate, params.rate, 1)
    pieces, frames = [], 0
    for block in mono_blocks(path):
        frames += len(block)
        pieces.append(block if header.rate == params.rate else resampler.resample_chunk(block))
    if frames < header.frames:
        raise unreadable(path, "it ends early")
    pieces.append(resampler.resample_chunk(np.empty(0, np.float32), last=True))
    return condition(np.concatenate(pieces), params.rate, params)


def read_all(paths: Iterable[Path], params: AudioParams) -> Iterator[np.ndarray]:
    """`read_audio` of each, in order, on all cores. Only a few are in memory at a time."""
    threads = min(os.cpu_count() or 1, MAX_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        ahead: deque[Future[np.ndarray]] = deque()
        for path in paths:
            ahead.append(pool.submit(read_audio, path, params))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def condition(samples: np.ndarray, rate: int, params: AudioParams) -> np.ndarray:
    if rate != params.rate:
        samples = soxr.resample(samples, rate, params.rate)
    for sections, steady_state in _band_filters(params):
        # Starting from the first sample's steady state keeps an offset from ringing.
        samples, _ = signal.sosfilt(sections, samples, zi=steady_state * samples[0])
    # Levelled after the filter, so that rumble outside the band has no say.
    rms = np.sqrt(np.mean(np.square(samples, dtype=np.float64)))
    if params.normalize == "rms" and rms > SILENCE_RMS:
        samples = samples * (TARGET_RMS / rms)
    return samples.astype(np.float32)


@cache
def _band_filters(params: AudioParams) -> list[tuple[np.ndarray, np.ndarray]]:
    """Second-order sections, 3 dB down at each edge. Resampling already limits at Nyquist."""
    filters = []
    for kind, edge in (("highpass", params.highpass), ("lowpass", params.lowpass)):
        if edge and edge < params.rate / 2:
            options = {"btype": kind, "fs": params.rate, "output": "sos"}
            if params.filter == "bessel":
                filters.append(signal.bessel(params.order, edge, norm="mag", **options))
            else:
                filters.append(signal.butter(params.order, edge, **options))
    return [(sections, signal.sosfilt_zi(sections)) for sections in filters]
