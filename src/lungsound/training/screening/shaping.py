"""What the made sounds are built from. Times are arrays of seconds, at an even rate."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

TOP_HZ = 2000  # the screen hears nothing higher


def rate_of(time: np.ndarray) -> float:
    return float(1 / time[1])


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wander(rng: Generator, time: np.ndarray, per_second: float) -> np.ndarray:
    """A random line with a deviation of about 1, which turns so often."""
    knots = np.arange(-rng.random(), time[-1] * per_second + 2) / per_second
    return np.interp(time, knots, rng.standard_normal(len(knots)))


def filtered(wave: np.ndarray, rate: float, db: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """`db` gives the gain at each frequency."""
    size = next_fast_len(len(wave), real=True)
    gains = 10 ** (db(np.maximum(rfftfreq(size, 1 / rate), 20)) / 20)
    return irfft(rfft(wave, size) * gains, size)[: len(wave)]


def coloured(rng: Generator, time: np.ndarray, db_per_octave: float) -> np.ndarray:
    white = rng.standard_normal(len(time))
    return levelled(filtered(white, rate_of(time), lambda hz: db_per_octave * np.log2(hz)))


def partials(hz: np.ndarray, rate: float, amplitudes: np.ndarray) -> np.ndarray:
    """Harmonics of `hz` at each sample. `amplitudes` is (harmonics,) or (harmonics, samples)."""
    numbers = np.arange(1, len(amplitudes) + 1, dtype=np.float32)[:, None]
    turns = (np.cumsum(hz / rate) % 1).astype(np.float32)
    heard = amplitudes.reshape(len(numbers), -1) * (numbers * hz < TOP_HZ)
    return (heard * np.sin(np.float32(2 * np.pi) * numbers * turns)).sum(axis=0)


def levelled(wave: np.ndarray) -> np.ndarray:
    return wave / (np.sqrt(np.mean(np.square(wave))) + 1e-12)


def mixed(wave: np.ndarray, under: np.ndarray, snr_db: float) -> np.ndarray:
    return levelled(wave) + levelled(under) * 10 ** (-snr_db / 20)


def add_at(track: np.ndarray, start: int, sound: np.ndarray) -> None:
    track[start : start + len(sound)] += sound[: max(len(track) - start, 0)]
