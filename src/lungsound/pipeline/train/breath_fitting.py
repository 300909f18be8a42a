"""The breath finder's short training, on the recordings whose cycles are marked."""

import numpy as np
from numpy.random import Generator
from torch import Tensor

from lungsound.core.audio_store import Clip
from lungsound.core.errors import InputError
from lungsound.nn.backbones.compact import FRAME_STRIDE
from lungsound.nn.breath_finder import BreathFinder
from lungsound.nn.tensors import to_device
from lungsound.pipeline.augment.synthesis import add_sound, disturb, log_uniform
from lungsound.pipeline.train.epochs import patient_weights
from lungsound.pipeline.train.folds import Clips
from lungsound.pipeline.train.optimization import train_briefly

BATCH_SIZE, CROP_HOPS = 16, 320
SPEEDS = (0.6, 2.4)  # a baby breathes three times as fast as an adult
DISTURBED_SHARE, SOUNDING_SHARE = 0.6, 0.15


def inner_cycles(part: Clips) -> dict[int, np.ndarray]:
    """By clip, spans in seconds. A recording's first and last cycles are often cut."""
    spans = (np.unique(marks.spans[~marks.is_exact], axis=0)[1:-1] for marks in part.marks)
    if not (cycles := {n: rows for n, rows in enumerate(spans) if len(rows)}):
        raise InputError(
            "train.breath_steps needs task=detection, and training recordings with three or more "
            "marked cycles, as ICBHI has. Set it to 0."
        )
    return cycles


def phases_at(times: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """(times, 2) cosines and sines, and zeros outside all cycles."""
    starts, ends = cycles[(cycles[:, 0].searchsorted(times, "right") - 1).clip(0)].T
    angles = 2 * np.pi * (times - starts) / (ends - starts)
    is_inside = (starts <= times) & (times < ends)
    return np.column_stack([np.cos(angles), np.sin(angles)]) * is_inside[:, None]


def fit_breaths(finder: BreathFinder, part: Clips, rate: int, steps: int, rng: Generator) -> None:
    cycles = inner_cycles(part)
    rows = np.array(list(cycles))
    chances = patient_weights(np.array(part.patients)[rows])

    def loss() -> Tensor:
        hop = round(finder.hop * log_uniform(rng, *SPEEDS))
        drawn = rng.choice(rows, BATCH_SIZE, p=chances / chances.sum())
        examples = [_example(part.clips[n], cycles[n], hop, rate, rng) for n in drawn]
        waves, wanted = (
            to_device(np.array(column, np.float32), finder.window.device)
            for column in zip(*examples, strict=True)
        )
        is_known = wanted.square().sum(dim=2)
        misses = (finder(waves, hop) - wanted).square().sum(dim=2)
        return (misses * is_known).sum() / is_known.sum().clamp_min(1)

    train_briefly(finder, "breaths", steps, loss)


def _example(
    clip: Clip, cycles: np.ndarray, hop: int, rate: int, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    size = CROP_HOPS * hop
    start = int(rng.integers(max(len(clip) - size, 0) + 1))
    wave = np.array(clip[start : start + size])
    if rng.random() < SOUNDING_SHARE:
        add_sound(wave, cycles * rate - start, rate, rng, np.ones(2, bool))
    if rng.random() < DISTURBED_SHARE:
        disturb(wave, rate, rng)
    times = (start + np.arange(0, CROP_HOPS + 1, FRAME_STRIDE) * hop) / rate
    return np.pad(wave, (0, size - len(wave))), phases_at(times, cycles)
