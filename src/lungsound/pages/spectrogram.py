"""A spectrogram for people to look at."""

import numpy as np
from scipy import signal

from lungsound.core.excerpts import Track

WINDOW_SECONDS = 0.048
RANGE_DB = 70
_FRAMES_AT_ONCE = 2000


def shades(track: Track, rate: int, band: tuple[float, float], most_columns: int) -> np.ndarray:
    """(bins in `band`, columns) from 0 to 1. A column is the mean power of its stretch of time."""
    size = round(WINDOW_SECONDS * rate)
    window, hz = signal.get_window("hann", size), np.fft.rfftfreq(size, 1 / rate)
    count = int(np.clip(len(track) // (size // 4), 1, most_columns))
    each = max(1, round(len(track) / count / (size // 2)))  # frames in a column
    middles = (np.arange(count * each) + 0.5) * len(track) / (count * each)
    starts, columns = (middles.astype(int) - size // 2).reshape(count, each), []
    for lot in np.array_split(starts, min(count, 1 + starts.size // _FRAMES_AT_ONCE)):
        start, stop = lot[0, 0], lot[-1, -1] + size
        samples = np.asarray(track[max(start, 0) : stop])
        samples = np.pad(samples, (max(-start, 0), stop - max(start, 0) - len(samples)))
        frames = np.lib.stride_tricks.sliding_window_view(samples, size)[lot - start]
        columns.append(np.square(np.abs(np.fft.rfft(frames * window))).mean(axis=1))
    power = np.concatenate(columns).T
    first, last = (np.abs(hz - edge).argmin() for edge in band)
    level = 10 * np.log10(power[first : last + 1] + 1e-20)
    top = max(float(np.percentile(level, 99.9)), float(level.min()) + 1)
    bottom = max(top - RANGE_DB, float(level.min()))
    return ((level - bottom) / (top - bottom)).clip(0, 1)
