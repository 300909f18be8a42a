"""Finds recordings that are copies, also at another volume or rate, re-encoded or trimmed.

A recording's landmarks are its loudest moments, which move with it. Each gets a code from the fine
ripple of the spectrum round it, which differs even between two breaths, and which neither gain nor
a smooth filter changes. Sorting by parts of the codes brings copies together, so no recording is
compared with all others. The few pairs whose landmarks agree are then compared as waves.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import soxr
from scipy import fft, ndimage, signal

RATE = 1000
_BAND = signal.butter(2, (130, 420), "bandpass", fs=RATE, output="sos").astype(np.float32)
_SMOOTHING, _SPACING, _FRAME = 24, 300, 512  # samples
_WINDOW = signal.get_window("hann", _FRAME).astype(np.float32)
_BINS = slice(46, 242, 2)  # 90 to 470 Hz: 98 levels, which give 96 bits
_PARTS, _PART_BITS = 4, 24
_MOST_LANDMARKS = 200
_MOST_BITS_APART = 22  # unrelated codes are 48 apart, give or take 6
_MOST_SAMPLES_APART = 12
_NEIGHBOURS = 3  # among equal parts, so that even a very common one costs linear time
_LEAST_LANDMARKS = 2
# By the share of landmarks that agree. Two takes of one of a manikin's sounds reach 0.6 and 0.94.
_LEAST_CORRELATION = ((0.7, 0.9), (0.3, 0.97))
_LEAST_OVERLAP = 0.5  # of the shorter recording


class Landmarks(NamedTuple):
    times: np.ndarray  # rising, in samples at RATE
    codes: np.ndarray  # (landmarks, parts)
    length: int


def in_band(samples: np.ndarray, rate: int) -> np.ndarray:
    """The band that every stethoscope and codec passes, at RATE."""
    sound = soxr.resample(samples, rate, RATE, quality="LQ")
    return signal.sosfilt(_BAND, np.append(sound - sound[:1], np.float32(0)))  # never empty


def landmarks_of(samples: np.ndarray, rate: int) -> Landmarks:
    sound = np.pad(in_band(samples, rate), _FRAME // 2)
    energy = ndimage.uniform_filter1d(ndimage.uniform_filter1d(sound**2, _SMOOTHING), _SMOOTHING)
    is_peak = (energy == ndimage.maximum_filter1d(energy, _SPACING)) & (
        energy > 1e-6 * energy.max()
    )
    times = np.flatnonzero(is_peak[_FRAME // 2 : -_FRAME // 2])
    times = np.sort(
        times[np.argsort(-energy[times + _FRAME // 2], kind="stable")[:_MOST_LANDMARKS]]
    )
    frames = sound[times[:, None] + np.arange(_FRAME)] * _WINDOW
    level = np.log(np.abs(fft.rfft(frames)[:, _BINS]) + 1e-20)
    bits = np.diff(level, 2) > 0
    # A click or a pure tone has a smooth spectrum, whose code would be any other's.
    is_rippled = (bits[:, 1:] != bits[:, :-1]).mean(axis=1) > 0.4
    is_rippled &= np.median(np.abs(np.diff(level, 2)), axis=1) > 0.2
    codes = bits.reshape(-1, _PARTS, _PART_BITS) @ (1 << np.arange(_PART_BITS))
    return Landmarks(times[is_rippled], codes[is_rippled].astype(np.uint32), len(sound) - _FRAME)


def copies_among(
    recordings: Sequence[Landmarks], owners: np.ndarray, sound_of: Callable[[int], np.ndarray]
) -> list[tuple[int, int]]:
    """Pairs of indices, of recordings whose `owners` differ. `sound_of` gives one's `in_band`."""
    shifts = defaultdict(list)
    for a, b, shift in _candidates(recordings, owners):
        shifts[a, b].append(shift)
    found = []
    for (a, b), offsets in shifts.items():
        share, shift = max((agreement(recordings[a], recordings[b], s), s) for s in offsets)
        needed = min((least for bound, least in _LEAST_CORRELATION if share >= bound), default=None)
        if needed and correlation(sound_of(a), sound_of(b), shift) >= needed:
            found.append((a, b))
    return found


def correlation(a: np.ndarray, b: np.ndarray, shift: int) -> float:
    """The highest near `shift`, whichever the sign, over the stretch that they share."""
    least = max(_LEAST_OVERLAP * min(len(a), len(b)), _FRAME)
    a, b = a[max(-shift, 0) :], b[max(shift, 0) :]
    if (length := min(len(a), len(b))) < least:
        return 0.0
    a, b = a[:length].astype(float), b[:length].astype(float)
    # Its envelope peaks at the true shift, also where that falls between two samples.
    products = np.abs(signal.correlate(signal.hilbert(a), b))[length - 1 - _MOST_SAMPLES_APART :]
    fine = signal.resample_poly(products[: 2 * _MOST_SAMPLES_APART + 1], 4, 1)
    return float(fine.max() / np.sqrt((a @ a) * (b @ b) + 1e-40))


def agreement(a: Landmarks, b: Landmarks, shift: int) -> float:
    """The share of landmarks that agree, where a sound in `a` comes `shift` later in `b`."""
    times = a.times + shift
    is_near = np.abs(times[:, None] - b.times) <= _MOST_SAMPLES_APART
    ours, theirs = np.nonzero(is_near)
    agreeing = int((_bits_apart(a.codes[ours], b.codes[theirs]) <= _MOST_BITS_APART).sum())
    shared = min(
        ((times >= 0) & (times < b.length)).sum(),
        ((b.times >= shift) & (b.times < a.length + shift)).sum(),
    )
    return agreeing / max(shared, 1) if agreeing >= _LEAST_LANDMARKS else 0.0


def _candidates(recordings: Sequence[Landmarks], owners: np.ndarray) -> Iterator[list[int]]:
    """Two recordings and a shift, for landmarks that have a part in common and are alike."""
    codes = np.concatenate([recording.codes for recording in recordings])
    times = np.concatenate([recording.times for recording in recordings])
    whose = np.repeat(
        np.arange(len(recordings)), [len(recording.times) for recording in recordings]
    )
    found = []
    for part in codes.T:
        order = np.argsort(part, kind="stable")
        for step in range(1, _NEIGHBOURS + 1):
            is_equal = part[order[:-step]] == part[order[step:]]
            a, b = order[:-step][is_equal], order[step:][is_equal]
            fits = owners[whose[a]] != owners[whose[b]]
            fits &= _bits_apart(codes[a], codes[b]) <= _MOST_BITS_APART
            found.append(np.c_[whose[a], whose[b], times[b] - times[a]][fits])
    yield from np.unique(np.concatenate(found), axis=0).tolist()


def _bits_apart(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.bitwise_count(a ^ b).sum(axis=-1)
