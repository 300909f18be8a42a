"""The effects on a training batch. Each takes the batch and its own section of `augment`.

Those before the front end change the batch's `Draw` in place. Those after it take and give the
pictures, which end in the axes of bands and frames.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from lungsound.audio.params import SILENCE_RMS
from lungsound.core.audio_store import Clip
from lungsound.features.spectra import warp
from lungsound.nn.frontends.base import Frontend
from lungsound.nn.tensors import to_device
from lungsound.pipeline.augment.params import (
    BatchParams,
    Effect,
    Flip,
    Mask,
    Noise,
    Playback,
    Roll,
    Vtlp,
)
from lungsound.pipeline.augment.synthesis import add_clicks, disturb, log_uniform

MASKS_PER_AXIS = 2
PLAYBACK_STEPS = 20  # lengths change by twentieths, since each new shape costs time and memory


@dataclass
class Draw:
    """A batch on its way to the front end, and what its effects draw on."""

    waves: np.ndarray  # (batch, samples)
    lengths: np.ndarray  # how many of each wave's samples count
    devices: Sequence[str]
    frontend: Frontend
    planned: Mapping[str, np.ndarray]  # by effect, whether each wave gets it
    normal: Sequence[Clip]  # the training part's normal segments
    rng: Generator
    edges: np.ndarray | None = None  # (batch, mels + 2) Hz, if the filter bank has been moved


def augmented_pictures(draw: Draw, params: BatchParams) -> Tensor:
    for name, effect in params.effects.items():
        if not effect.follows_frontend:
            globals()[name](draw, effect)
    x = draw.frontend(draw.waves, draw.lengths, draw.devices, draw.edges)
    for name, effect in params.effects.items():
        if effect.follows_frontend:
            x = globals()[name](x, draw, effect)
    return x


def chosen_rows(rng: Generator, count: int, chance: float) -> list[int]:
    """A chance of 0 draws nothing, so an effect that is off moves no other's numbers."""
    return np.flatnonzero(rng.random(count) < chance).tolist() if chance else []


def vtlp(draw: Draw, params: Vtlp) -> None:
    size, frontend = len(draw.waves), draw.frontend
    factors = np.where(draw.planned["vtlp"], draw.rng.uniform(*params.factor, size), 1.0)
    knees = draw.rng.uniform(*params.knee, size)
    if frontend.edges is not None:
        draw.edges = warp(frontend.edges, factors, knees, frontend.rate / 2)


def background(draw: Draw, params: Noise) -> None:
    """Lays a normal segment underneath. That keeps the label, and disguises the patient."""
    if not draw.normal:
        return
    rng = draw.rng
    for row in chosen_rows(rng, len(draw.waves), params.probability):
        wave = draw.waves[row, : draw.lengths[row]]
        piece = np.asarray(draw.normal[int(rng.integers(len(draw.normal)))])
        start = rng.integers(len(piece))
        # Reflected, since the jump where a repeat begins would sound like a crackle.
        under = np.pad(piece, (0, len(wave)), "symmetric")[start : start + len(wave)]
        level = wave.std() * 10 ** (-rng.uniform(*params.snr_db) / 20)
        wave += under * (level / max(under.std(), SILENCE_RMS))


def clicks(draw: Draw, params: Effect) -> None:
    """A stethoscope's own clicks sound like crackles, but come at any moment."""
    for row in chosen_rows(draw.rng, len(draw.waves), params.probability):
        add_clicks(draw.waves[row, : draw.lengths[row]], draw.frontend.rate, draw.rng)


def stethoscope(draw: Draw, params: Effect) -> None:
    for row in chosen_rows(draw.rng, len(draw.waves), params.probability):
        disturb(draw.waves[row, : draw.lengths[row]], draw.frontend.rate, draw.rng)


def playback(draw: Draw, params: Playback) -> None:
    """Faster or slower, as a tape is, so the pitch moves too. A batch has one length and speed."""
    if not params.probability or draw.rng.random() >= params.probability:
        return
    from scipy.signal import resample_poly

    steps = round(PLAYBACK_STEPS / log_uniform(draw.rng, *params.factor))
    draw.waves = resample_poly(draw.waves, steps, PLAYBACK_STEPS, axis=1, padtype="reflect")
    draw.lengths = -(-draw.lengths * steps // PLAYBACK_STEPS)


def flip(x: Tensor, draw: Draw, params: Flip) -> Tensor:
    return torch.where(per_picture(draw.planned["flip"], x), x.flip(-2), x)


def roll(x: Tensor, draw: Draw, params: Roll) -> Tensor:
    size, frames = len(x), x.shape[-1]
    shifts = draw.rng.integers(frames, size=size) * (draw.rng.random(size) < params.probability)
    rolled = torch.arange(frames, device=x.device) - per_picture(shifts, x)
    return x.gather(-1, (rolled % frames).expand_as(x))


def mask(x: Tensor, draw: Draw, params: Mask) -> Tensor:
    if not params.probability:
        return x
    masked = draw.rng.random((len(x), 1)) < params.probability
    bands, frames = (
        to_device(_stripes(draw.rng, len(x), extent, params.width) & masked, x.device)
        for extent in x.shape[-2:]
    )
    hidden = bands[:, :, None] | frames[:, None, :]
    return x.masked_fill(hidden if x.ndim == 3 else hidden[:, None], 0)


def per_picture(values: np.ndarray, x: Tensor) -> Tensor:
    """(batch,), shaped to broadcast over the pictures."""
    return to_device(values, x.device).view(-1, *[1] * (x.ndim - 1))


def _stripes(rng: Generator, size: int, extent: int, share: float) -> np.ndarray:
    """(size, extent): true within a few random stripes, each up to `share` of the extent wide."""
    widths = rng.integers(round(share * extent) + 1, size=(size, MASKS_PER_AXIS, 1))
    starts = rng.integers(extent - widths + 1)
    places = np.arange(extent)
    return np.logical_or.reduce((places >= starts) & (places < starts + widths), axis=1)
