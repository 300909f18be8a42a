"""A wheeze's pitch: the frequency of its strongest tone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

WINDOW_SECONDS, STEPS_IN_A_WINDOW = 0.096, 3
LOWEST, HIGHEST = 80, 1800  # Hz
BESIDE, SIDE_WIDTH = 55, 50  # Hz: where a tone's surroundings are centred, and how wide each is
PROMINENCE_DB = 16  # over the higher of those, which noise reaches in few windows
LEAST_WINDOWS, LEAST_SHARE = 3, 0.1


def pitch_of(wave: np.ndarray, rate: int) -> float:
    """In Hz, as the median over time, weighted by loudness. It is NaN if no tone stands out."""
    size = round(WINDOW_SECONDS * rate)
    if len(wave) < size:
        return np.nan
    windows = sliding_window_view(wave, size)[:: size // STEPS_IN_A_WINDOW] * np.hanning(size)
    hz = np.fft.rfftfreq(3 * size, 1 / rate)
    magnitudes = np.abs(np.fft.rfft(windows, 3 * size))
    decibels, offset = 20 * np.log10(magnitudes + 1e-12), round(BESIDE / hz[1])
    sides = uniform_filter1d(decibels, round(SIDE_WIDTH / hz[1]), axis=1)
    around = np.maximum(np.roll(sides, offset, axis=1), np.roll(sides, -offset, axis=1))
    tones = magnitudes * ((decibels > around + PROMINENCE_DB) & (hz >= LOWEST) & (hz <= HIGHEST))
    if np.count_nonzero(loudness := tones.max(axis=1)) < max(
        LEAST_WINDOWS, LEAST_SHARE * len(tones)
    ):
        return np.nan
    peaks = hz[tones.argmax(axis=1)]
    return float(np.quantile(peaks, 0.5, weights=loudness, method="inverted_cdf").round())
