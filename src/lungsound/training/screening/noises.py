"""Made noise, hum, tones and knocks."""

import numpy as np
from numpy.random import Generator

from lungsound.training.screening.shaping import (
    TOP_HZ,
    add_at,
    coloured,
    filtered,
    log_uniform,
    partials,
    rate_of,
    wander,
)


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
