"""A spectrogram for people to look at."""

import itertools

import numpy as np
from scipy import signal

from lungsound.core.excerpts import Track

WINDOW_SECONDS = 0.048
RANGE_DB = 70


def shades(track: Track, rate: int, band: tuple[float, float], most_columns: int) -> np.ndarray:
    """(bins in `band`, columns) from 0 to 1. A column is the mean power of its stretch of time."""
    size = round(WINDOW_SECONDS * rate)
    window, hz = signal.get_window("hann", size), np.fft.rfftfreq(size, 1 / rate)
    count = int(np.clip(len(track) // (size // 4), 1, most_columns))
    edges, power = np.linspace(0, len(track), count + 1).astype(int), np.empty((len(hz), count))
    for column, (start, stop) in enumerate(itertools.pairwise(edges)):
        margin = max(size - (stop - start), 0) // 2
        samples = np.asarray(track[max(start - margin, 0) : stop + margin])
        samples = np.pad(samples, (0, max(size - len(samples), 0)))
        frames = np.lib.stride_tricks.sliding_window_view(samples, size)[:: size // 2]
        power[:, column] = np.square(np.abs(np.fft.rfft(frames * window))).mean(axis=0)
    first, last = (np.abs(hz - edge).argmin() for edge in band)
    level = 10 * np.log10(power[first : last + 1] + 1e-20)
    top = max(float(np.percentile(level, 99.9)), float(level.min()) + 1)
    bottom = max(top - RANGE_DB, float(level.min()))
    return ((level - bottom) / (top - bottom)).clip(0, 1)
