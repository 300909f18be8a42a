"""Synthetic crackles, wheezes, clicks and taps, which training lays into real breathing."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from lungsound.core.vocabulary import EVENTS, Task, is_any_sound, sound_of

CRACKLE_SHARE = 0.65  # wheezes are easier to learn
BREATHS_REACHED = 0.75  # the share of a segment's normal breaths that get the sound
LONGEST_BREATH = 6  # seconds; a longer span holds several
CRACKLE_SECONDS = 0.05  # with the filter's ringing
SHAPES = 8  # of one patient's crackles
TAP_SECONDS = 0.2
OCTAVES = np.log2([50, 100, 200, 400, 800, 1400, 2000])


def add_sound(
    wave: np.ndarray, breaths: np.ndarray, rate: int, rng: Generator, sounds: np.ndarray
) -> tuple[int, np.ndarray]:
    """Lays one sound, in place, into most of the `breaths`, which are rows of start and stop.

    It comes at the same place in each, as a true one does. `sounds` says which of EVENTS may be
    drawn. Returns the sound's index, and whether each breath got it.
    """
    chances = sounds * (CRACKLE_SHARE, 1 - CRACKLE_SHARE)
    sound = int(rng.choice(len(EVENTS), p=chances / chances.sum()))
    voice = (_Crackles, _Wheeze)[sound](rate, rng)
    share = rng.uniform(*voice.shares)
    phases = rng.uniform(0, 1 - share) + np.array([0, share])
    period, is_reached = rng.uniform(2, 4.5) * rate, rng.random(len(breaths)) < BREATHS_REACHED
    for row in np.flatnonzero(is_reached):
        start, stop = breaths[row].clip(0, len(wave))
        count = round((stop - start) / period) if stop - start > LONGEST_BREATH * rate else 1
        places = start + (np.arange(count)[:, None] + phases) * (stop - start) / count
        pieces = [wave[first:last] for first, last in places.astype(int) if last - first > 1]
        is_reached[row] = any(map(np.any, pieces))  # silence stays silence, and normal
        for piece in filter(np.any, pieces):
            piece += piece.std() * voice(len(piece))
    return sound, is_reached


def add_clicks(wave: np.ndarray, rate: int, rng: Generator) -> None:
    count = rng.poisson(log_uniform(rng, 0.3, 3) * len(wave) / rate)
    wave += wave.std() * _Crackles(rate, rng).at(rng.integers(len(wave), size=count), len(wave))


def add_taps(wave: np.ndarray, rate: int, rng: Generator) -> None:
    """A finger on the chest piece: a few dull thuds, far louder than the breath."""
    after = np.arange(round(TAP_SECONDS * rate)) / rate
    body = np.sin(2 * np.pi * log_uniform(rng, 90, 400) * after)
    body += rng.uniform(0, 0.7) * rng.standard_normal(len(after))
    tap = (
        wave.std() * log_uniform(rng, 5, 60) * body / np.exp(after / log_uniform(rng, 0.003, 0.03))
    )
    gaps = rng.uniform(0.15, 0.6, rng.integers(1, 5)) * rate
    for start in (rng.integers(len(wave)) + gaps.cumsum().astype(int)) % len(wave):
        add_at(wave, start, tap * rng.uniform(0.5, 1))


def add_at(track: np.ndarray, start: int, sound: np.ndarray) -> None:
    track[start : start + len(sound)] += sound[: max(len(track) - start, 0)]


def filtered(wave: np.ndarray, rate: float, db: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """`db` gives the gain at each frequency."""
    size = next_fast_len(len(wave), real=True)
    gains = 10 ** (db(np.maximum(rfftfreq(size, 1 / rate), 20)) / 20)
    return irfft(rfft(wave, size) * gains, size)[: len(wave)]


def equalised(wave: np.ndarray, rate: int, rng: Generator, spread_db: float) -> np.ndarray:
    """Through a random frequency response, whose gains at the octaves have up to that deviation."""
    gains = rng.normal(0, spread_db * rng.random(), len(OCTAVES))
    return filtered(wave, rate, lambda hz: np.interp(np.log2(hz), OCTAVES, gains))


def disturb(wave: np.ndarray, rate: int, rng: Generator) -> None:
    """In place, as another stethoscope in other hands would: its colour, its hiss, and taps."""
    wave[:] = equalised(wave, rate, rng, 10)
    if rng.random() < 0.5:
        wave += wave.std() * 10 ** (-rng.uniform(20, 45) / 20) * rng.standard_normal(len(wave))
    if rng.random() < 0.4:
        add_taps(wave, rate, rng)


class _Crackles:
    """Each is two cycles of a slowing sine, through a band filter."""

    shares = (0.15, 0.6)  # of a breath

    def __init__(self, rate: int, rng: Generator) -> None:
        self._rng, self._density = rng, log_uniform(rng, 5, 35) / rate
        size = round(CRACKLE_SECONDS * rate)
        seconds = log_uniform(rng, 0.004, 0.025) * rng.lognormal(0, 0.15, (SHAPES, 1))
        progress = (np.arange(size) / rate / seconds).clip(max=1)
        first_deflection = rng.uniform(0.08, 0.2, (SHAPES, 1))
        phase = 4 * np.pi * progress ** (math.log(0.25) / np.log(first_deflection))
        shapes = np.sin(phase) * (1 - np.cos(2 * np.pi * np.sqrt(progress)))
        hz = np.fft.rfftfreq(size, 1 / rate)
        low, high = rng.uniform(60, 200), log_uniform(rng, 250, 1400)
        response = (1j * hz / (low + 1j * hz) * high / (high + 1j * hz)) ** 2
        shapes = np.fft.irfft(np.fft.rfft(shapes) * response, size)
        peaks = np.abs(shapes).max(axis=1, keepdims=True).clip(1e-9)
        self._shapes = shapes / peaks * rng.uniform(2.5, 7.5)

    def __call__(self, length: int) -> np.ndarray:
        count = max(3, self._rng.poisson(self._density * length))
        return self.at(self._rng.integers(length, size=count), length)

    def at(self, starts: np.ndarray, length: int) -> np.ndarray:
        sizes = self._rng.lognormal(-0.1, 0.35, (len(starts), 1))
        shapes = self._shapes[self._rng.integers(SHAPES, size=len(starts))] * sizes
        places = starts[:, None] + np.arange(shapes.shape[1])
        return np.bincount(places.ravel(), shapes.ravel(), length)[:length]


class _Wheeze:
    """A tone with a glide, a wobble and up to three harmonics."""

    shares = (0.15, 0.7)

    def __init__(self, rate: int, rng: Generator) -> None:
        self._rng, self._rate = rng, rate
        self._pitch, self._glide = log_uniform(rng, 100, 650), rng.uniform(-0.3, 0.3)
        overtones = rng.uniform(0.15, 0.6) ** np.arange(rng.integers(1, 4))
        self._harmonics = log_uniform(rng, 0.6, 4) * overtones * (self._pitch / 100) ** -0.7
        self._roughness = log_uniform(rng, 0.01, 0.08)

    def __call__(self, length: int) -> np.ndarray:
        rng, progress = self._rng, np.linspace(0, 1, length)
        knots = np.linspace(0, 1, 2 + 14 * length // self._rate)
        wobble, swell = (np.interp(progress, knots, rng.normal(size=len(knots))) for _ in "ab")
        pitch = self._pitch * np.exp(
            rng.normal(0, 0.04) + self._glide * progress + self._roughness * wobble
        )
        phase = (2 * np.pi / self._rate * np.cumsum(pitch)).astype(np.float32)
        tone = np.zeros(length)
        for order, size in enumerate(self._harmonics, 1):
            if order * pitch.max() < self._rate / 2:
                tone += size * np.sin(order * phase)
        return tone * np.exp(0.4 * swell) * np.sqrt(4 * progress * (1 - progress))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def classes_of_sounds(task: Task, counts: np.ndarray) -> np.ndarray:
    """For each of EVENTS, the commonest class that names it alone, or else -1."""

    def commonest(sound: str) -> int:
        fits = counts * [sound_of(name) == sound or is_any_sound(name) for name in task.classes]
        return int(fits.argmax()) if fits.any() else -1

    return np.array([commonest(sound) for sound in EVENTS])
