"""Made noise, hum, tones, knocks, speech, music and wheezes. Times are arrays of seconds."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from lungsound.pipeline.augment.synthesis import add_at, filtered, log_uniform

TOP_HZ = 2000  # the screen hears nothing higher


def rate_of(time: np.ndarray) -> float:
    return float(1 / time[1])


def wander(rng: Generator, time: np.ndarray, per_second: float) -> np.ndarray:
    """A random line with a deviation of about 1, which turns so often."""
    knots = np.arange(-rng.random(), time[-1] * per_second + 2) / per_second
    return np.interp(time, knots, rng.standard_normal(len(knots)))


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


def noise(rng: Generator, time: np.ndarray) -> np.ndarray:
    """From brown to violet, or a high band. Duller noise is what quiet breathing sounds like."""
    wave = coloured(rng, time, rng.uniform(-7, 5))
    if rng.random() < 0.2:
        centre, steepness = rng.uniform(700, 1800), rng.uniform(10, 60)
        wave = filtered(wave, rate_of(time), lambda hz: -steepness * np.abs(np.log2(hz / centre)))
    swell = rng.uniform(0, 0.7) * (rng.random() < 0.35)
    return wave * np.exp(swell * wander(rng, time, log_uniform(rng, 0.5, 20)))


def hum(rng: Generator, time: np.ndarray) -> np.ndarray:
    """Mains, or a motor."""
    hz = rng.choice([50, 60, 100, 120, rng.uniform(25, 150)])
    numbers = np.arange(1, rng.choice([2, 4, 8, 16, 41, 41]))
    amplitudes = numbers ** -rng.uniform(0, 2) * np.exp(rng.normal(0, rng.random(), len(numbers)))
    amplitudes[1::2] *= rng.choice([1, 1, 0.1, 0])
    drift = 1 + rng.choice([0, 0.003]) * wander(rng, time, 1)
    return partials(hz * drift, rate_of(time), amplitudes)


def tone(rng: Generator, time: np.ndarray) -> np.ndarray:
    """Steady, swept or warbling, and perhaps in beeps."""
    wave, period = np.zeros(len(time)), log_uniform(rng, 0.2, 3)
    for _ in range(rng.choice([1, 1, 2, 3])):
        hz, other = (log_uniform(rng, 90, 0.95 * TOP_HZ) for _ in range(2))
        sweep = time / rng.uniform(1, 2 * time[-1]) % 1
        courses = (
            *[np.full(len(time), hz)] * 3,
            hz * (other / hz) ** sweep,
            hz * (1 + rng.uniform(0.02, 0.3) * np.sin(2 * np.pi * time / period)),
        )
        amplitudes = np.arange(1.0, rng.choice([2, 2, 4, 12])) ** -rng.uniform(1, 2)
        wave += partials(courses[rng.integers(len(courses))], rate_of(time), amplitudes)
    return wave * (time / period % 1 < rng.choice([1, rng.uniform(0.2, 0.9)]))


def wheezing(rng: Generator, time: np.ndarray) -> np.ndarray:
    """Loud, and perhaps as rich in harmonics as a voice, but alike in every breath."""
    rate, period = rate_of(time), log_uniform(rng, 1.2, 6)
    breaths, wave = time / period + 0.03 * wander(rng, time, 1 / period), np.zeros(len(time))
    for _ in range(rng.integers(1, 5)):
        progress = ((breaths - rng.random()) % 1 / rng.uniform(0.12, 0.6)).clip(max=1)
        melody = np.polyval(rng.normal(0, (0.2, 0.25, 0)), progress - 0.5)
        wobble = log_uniform(rng, 0.003, 0.04) * wander(rng, time, rng.uniform(3, 30))
        count = rng.choice([1, 2, 3, 5, 8])
        timbre = np.arange(1.0, count + 1) ** -rng.uniform(0.3, 2.5) * rng.uniform(0.3, 1, count)
        tone = partials(log_uniform(rng, 100, 600) * np.exp(melody + wobble), rate, timbre)
        flow = mixed(tone, coloured(rng, time, rng.uniform(-12, -2)), rng.uniform(0, 25))
        swell = np.sqrt(4 * progress * (1 - progress)) * np.exp(0.3 * wander(rng, time, 4))
        wave += flow * swell * rng.uniform(0.2, 1)
    top = rng.uniform(300, 1200)  # the chest dulls it
    return filtered(wave, rate, lambda hz: -24 * np.log2(hz / top).clip(0))


def knocks(rng: Generator, time: np.ndarray) -> np.ndarray:
    """Clicks, thuds and ringing taps, with no breath between them."""
    rate, gap, jitter = rate_of(time), log_uniform(rng, 0.06, 1.5), rng.choice([0, 0.3, 0.9])
    decay, ringing = log_uniform(rng, 0.0003, 0.06), rng.choice([0, 0.7, 1])
    modes = np.array([[log_uniform(rng, 80, 1600)] for _ in range(rng.integers(1, 4))])
    track, after, start = np.zeros(len(time)), time[: round(0.4 * rate)], gap * rng.random()
    while start < time[-1]:
        rings = np.sin(2 * np.pi * modes * rng.normal(1, 0.2 * jitter) * after).mean(axis=0)
        body = ringing * rings + (1 - ringing) * rng.standard_normal(len(after))
        add_at(track, round(start * rate), body * np.exp(rng.normal(0, jitter) - after / decay))
        start += gap * (1 + jitter * rng.uniform(-1, 1))
    return track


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
