"""The ingredients of a synthetic lung recording, at RATE. Levels are relative to breath's RMS."""

import numpy as np
from numpy.random import Generator

RATE = 8000


def coloured_noise(rng: Generator, length: int, corner_hz: float, slope: float) -> np.ndarray:
    """Unit-variance noise, flat up to `corner_hz` and falling by 6·`slope` dB an octave above."""
    size = 1 << (length - 1).bit_length()
    frequencies = np.fft.rfftfreq(size, 1 / RATE)
    spectrum = np.fft.rfft(rng.standard_normal(size)) / (1 + (frequencies / corner_hz) ** slope)
    noise = np.fft.irfft(spectrum)[:length]
    return noise / noise.std()


def breath(rng: Generator, length: int, corner_hz: float) -> np.ndarray:
    """Inspiration, then a longer and softer expiration."""
    phase, turn = np.linspace(0, 1, length), rng.uniform(0.36, 0.46)
    inspiration = np.sin(np.pi * np.clip(phase / turn, 0, 1))
    expiration = np.sin(np.pi * np.clip((phase - turn) / (1 - turn), 0, 1))
    envelope = 0.25 + 1.3 * inspiration + rng.uniform(0.5, 0.9) * expiration
    return envelope * coloured_noise(rng, length, corner_hz, 2.2)


def crackles(rng: Generator, length: int) -> np.ndarray:
    """A volley of damped oscillations, each about 10 ms long."""
    sound, time = np.zeros(length), np.arange(int(0.02 * RATE)) / RATE
    for place in rng.uniform(0.05, 0.9, rng.integers(6, 12)):
        ring = np.sin(2 * np.pi * rng.uniform(450, 1000) * time) * np.exp(-time / 0.003)
        start = int(place * length)
        sound[start : start + len(ring)] += rng.uniform(6, 10) * ring
    return sound


def wheeze(rng: Generator, length: int, pitch_hz: float) -> np.ndarray:
    """A gliding tone with two overtones."""
    sound, span = np.zeros(length), int(rng.uniform(0.4, 0.6) * length)
    progress = np.linspace(0, 1, span)
    pitch = pitch_hz * rng.uniform(0.9, 1.1) * (1 + rng.uniform(-0.15, 0.15) * progress)
    angle = 2 * np.pi * np.cumsum(pitch) / RATE
    tone = np.sin(angle) + 0.5 * np.sin(2 * angle) + 0.25 * np.sin(3 * angle)
    start = rng.integers(length - span)
    sound[start : start + span] = rng.uniform(1.2, 2) * tone * np.sin(np.pi * progress) ** 0.5
    return sound


def heart(rng: Generator, length: int, beats_per_minute: float) -> np.ndarray:
    """First and second heart sounds."""
    period = 60 / beats_per_minute
    time = (np.arange(length) / RATE + rng.uniform(0, period)) % period
    first = np.exp(-(((time - 0.06) / 0.022) ** 2)) * np.sin(2 * np.pi * 50 * time)
    second = np.exp(-(((time - 0.36) / 0.016) ** 2)) * np.sin(2 * np.pi * 75 * time)
    return rng.uniform(3, 8) * (first + 0.7 * second)


def through_device(sound: np.ndarray, response_db: dict[int, float]) -> np.ndarray:
    """Filter by a response given as dB at a few frequencies."""
    size = 1 << (len(sound) - 1).bit_length()
    gain = np.interp(np.fft.rfftfreq(size, 1 / RATE), list(response_db), list(response_db.values()))
    return np.fft.irfft(np.fft.rfft(sound, size) * 10 ** (gain / 20))[: len(sound)]
