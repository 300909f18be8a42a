"""The one way in for audio: decode, resample, band-limit, level."""

import hashlib
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from scipy import signal

from lungsound.audio.decoding import channel_blocks
from lungsound.audio.header import read_header, unreadable
from lungsound.params.audio import AudioParams

TARGET_RMS = 0.1
SILENCE_RMS = 1e-7  # under one step of 24-bit audio
MAX_THREADS = 8  # beyond that, the disk sets the pace
CHECKSUM_STEP = 16  # hashing every sample would take as long as decoding it


class Track(NamedTuple):
    samples: np.ndarray  # float32 at the params' rate
    unfiltered: np.ndarray  # the same before the band filter and levelling
    checksum: str  # of the decoded samples, so that it is the same in any container


def read_tracks(path: Path, channels: Sequence[int | None], params: AudioParams) -> list[Track]:
    """Each of `channels` as a recording of its own. They count from 1; None is their average."""
    header, frames = read_header(path), 0
    resamplers = [soxr.ResampleStream(header.rate, params.rate, 1) for _ in channels]
    digests = [hashlib.sha256() for _ in channels]
    pieces: list[list[np.ndarray]] = [[] for _ in channels]
    for blocks in channel_blocks(path, channels):
        frames += len(blocks[0])
        for block, resampler, digest, own in zip(blocks, resamplers, digests, pieces, strict=True):
            digest.update(block[::CHECKSUM_STEP].tobytes())
            own.append(block if header.rate == params.rate else resampler.resample_chunk(block))
    if frames < header.frames:
        raise unreadable(path, "it ends early")
    tracks = []
    for resampler, digest, own in zip(resamplers, digests, pieces, strict=True):
        own.append(resampler.resample_chunk(np.empty(0, np.float32), last=True))
        whole = np.concatenate(own)
        tracks.append(Track(condition(whole, params.rate, params), whole, digest.hexdigest()[:16]))
        own.clear()
    return tracks


def read_all(
    files: Iterable[tuple[Path, Sequence[int | None]]], params: AudioParams
) -> Iterator[list[Track]]:
    """`read_tracks` of each, in order, on all cores. Only a few are in memory at a time."""
    threads = min(os.cpu_count() or 1, MAX_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        ahead: deque[Future[list[Track]]] = deque()
        for path, channels in files:
            ahead.append(pool.submit(read_tracks, path, channels, params))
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
