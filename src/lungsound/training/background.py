"""Lays a normal segment under another. That keeps the label, and disguises the patient."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from lungsound.params.audio import SILENCE_RMS
from lungsound.params.augment import Noise


def add_backgrounds(
    waves: np.ndarray,
    lengths: np.ndarray,
    normal: Sequence[np.ndarray],
    params: Noise,
    rng: Generator,
) -> None:
    """In place, to the first `lengths` samples of `waves` (batch, samples)."""
    if not params.probability or not normal:
        return
    for row in np.flatnonzero(rng.random(len(waves)) < params.probability):
        wave, piece = waves[row, : lengths[row]], normal[int(rng.integers(len(normal)))]
        start = rng.integers(len(piece))
        # Reflected, since the jump where a repeat begins would sound like a crackle.
        under = np.pad(piece, (0, len(wave)), "symmetric")[start : start + len(wave)]
        level = wave.std() * 10 ** (-rng.uniform(*params.snr_db) / 20)
        wave += under * (level / max(under.std(), SILENCE_RMS))
