"""Made speech and music."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from lungsound.training.screening.shaping import (
    TOP_HZ,
    add_at,
    coloured,
    levelled,
    log_uniform,
    partials,
    rate_of,
    wander,
)

_FORMANTS = np.array([(250, 850), (850, 2400), (2300, 3100)])  # the range of each, in Hz
_COARSE = 16  # samples, for which the formants stand still
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])


def speech(rng: Generator, time: np.ndarray) -> np.ndarray:
    """Babble: a voice's harmonics under moving formants, in syllables, with hisses and pauses."""
    wave = _speaker(rng, time)
    return wave + _speaker(rng, time) if rng.random() < 0.15 else wave


def _speaker(rng: Generator, time: np.ndarray) -> np.ndarray:
    rate, pitch, tempo = rate_of(time), log_uniform(rng, 75, 300), rng.uniform(5, 14)
    sound = np.searchsorted(rng.gamma(3, 1 / (3 * tempo), 600).cumsum(), time)
    is_spoken = wander(rng, time, 2) > rng.uniform(-2.5, -0.6)

    def smoothed(values: np.ndarray, seconds: float) -> np.ndarray:
        return uniform_filter1d(values.astype(float), round(seconds * rate))

    melody = rng.uniform(0.01, 0.2) * wander(rng, time, rng.uniform(1.5, 6))
    hz = pitch * np.exp(melody + rng.uniform(0, 0.015) * wander(rng, time, 60))
    harmonics = np.arange(1, TOP_HZ / pitch * 1.2)[:, None] * hz[::_COARSE]
    amplitudes = (harmonics / pitch) ** -rng.uniform(0.3, 1.8)
    for low, high in _FORMANTS:
        centre = smoothed(rng.uniform(low, high, 601)[sound], 0.06)[::_COARSE]
        amplitudes *= centre**2 / np.hypot(
            centre**2 - harmonics**2, harmonics * rng.uniform(60, 200)
        )
    is_voiced = rng.random(601) < rng.uniform(0.55, 0.9)
    strength = (is_voiced * np.exp(rng.normal(0, 0.6, 601)))[sound] * is_spoken
    voice = partials(hz, rate, amplitudes.repeat(_COARSE, axis=1)[:, : len(time)])
    voice *= smoothed(strength, rng.uniform(0.01, 0.06))
    hissing = smoothed((~is_voiced * rng.random(601) ** 3)[sound] * is_spoken, 0.02)
    hiss = coloured(rng, time, rng.uniform(-3, 6)) * (hissing + 0.1 * smoothed(strength, 0.02))
    return levelled(voice) + log_uniform(rng, 0.02, 0.6) * hiss


def music(rng: Generator, time: np.ndarray) -> np.ndarray:
    """Instruments that play notes and chords of one scale, and perhaps a drum."""
    rate, beat, key = rate_of(time), log_uniform(rng, 0.15, 0.8), rng.uniform(0, 12)
    wave = sum(
        levelled(_instrument(rng, time, beat, key)) * rng.uniform(0.3, 1)
        for _ in range(rng.choice([1, 1, 2, 3]))
    )
    if rng.random() < 0.35:
        strokes = np.exp(-(time % (beat * rng.choice([1, 2]))) / rng.uniform(0.02, 0.12))
        drum = coloured(rng, time, rng.uniform(-8, 2)) + partials(
            50 + 90 * strokes, rate, np.ones(1)
        )
        wave = wave + rng.uniform(0.2, 1) * levelled(drum * strokes)
    return np.asarray(wave)


def _instrument(rng: Generator, time: np.ndarray, beat: float, key: float) -> np.ndarray:
    rate, track, start = rate_of(time), np.zeros(len(time)), 0.0
    count = rng.choice([1, 3, 6, 10])
    timbre = np.arange(1.0, count + 1) ** -rng.uniform(0.5, 2) * rng.uniform(0.3, 1, count)
    attack, decay = log_uniform(rng, 0.002, 0.15), log_uniform(rng, 0.1, 10)
    vibrato, held = rng.choice([0, 0, rng.uniform(0, 0.02)]), rng.choice([0.8, 1, 1, 2])
    register, chord = rng.integers(2, 27), np.array([0, 2, 4])[: rng.choice([1, 1, 2, 3])]
    lengths = beat * rng.choice([1, 1, 2, 4], rng.integers(1, 4))
    while start < time[-1]:
        length = rng.choice(lengths)
        after = time[: round(length * held * rate)]
        shape = np.minimum(np.minimum(after, after[::-1]) / attack, 1) * np.exp(-after / decay)
        for degree in register + rng.integers(-4, 5) + chord:
            hz = 55 * 2 ** (degree // 7 + (key + _SCALE[degree % 7]) / 12)
            note = partials(hz * (1 + vibrato * np.sin(35 * after)), rate, timbre)
            add_at(track, round(start * rate), note * shape)
        start += length
    return track
