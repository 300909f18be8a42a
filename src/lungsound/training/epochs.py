"""What one epoch trains on: which segments, in which batches, changed in which way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from lungsound.audio.mel import warp
from lungsound.audio.tensors import to_device
from lungsound.models.member import Member, Segments
from lungsound.params.augment import LoopAugmentParams
from lungsound.training.background import add_backgrounds

MASKS_PER_AXIS = 2
BATCHES_SORTED_TOGETHER = 16
LENGTH_JITTER = 0.1  # so that a batch holds other segments in each epoch


@dataclass(frozen=True)
class Batch:
    rows: np.ndarray  # into the pool of original and copied segments
    warped: np.ndarray  # whether each gets VTLP
    flipped: np.ndarray

    def extended(self, rows: np.ndarray) -> "Batch":
        """Partners for mixup follow the batch's own rows, and are changed as those are."""
        return Batch(rows, np.resize(self.warped, len(rows)), np.resize(self.flipped, len(rows)))


@dataclass(frozen=True)
class EpochPlan:
    """`draw: all` multiplies the pool out by VTLP and flipping, as the paper does.

    `draw: random` takes as many of the pool as there are originals, so that augmentation costs
    no time, and draws VTLP and flipping by their probabilities. `draw: patients` does so too, but
    gives a patient a share that grows only with the square root of their segments.
    """

    pool: int
    originals: int
    batch_size: int
    params: LoopAugmentParams
    patients: np.ndarray  # of each row of the pool
    lengths: np.ndarray | None = None  # likewise, if a batch is to hold segments of like length

    @property
    def size(self) -> int:
        return self.pool * len(self._variants()) if self.params.draw == "all" else self.originals

    @property
    def steps(self) -> int:
        # A short last batch would give noisy batch statistics; other epochs see its segments.
        return max(1, self.size // self.batch_size)

    def batches(self, rng: Generator) -> Iterator[Batch]:
        if self.params.draw == "all":
            variant, rows = np.divmod(rng.permutation(self.size), self.pool)
            warped, flipped = self._variants()[variant].T
        else:
            rows = self._drawn(rng)
            warped = rng.random(self.size) < self.params.vtlp.probability
            flipped = rng.random(self.size) < self.params.flip.probability
        for part in self._grouped(rows[: self.steps * self.batch_size], rng):
            yield Batch(rows[part], warped[part], flipped[part])

    def _drawn(self, rng: Generator) -> np.ndarray:
        rows = rng.permutation(self.pool)
        if self.params.draw == "random":
            return rows[: self.size]
        _, patient, counts = np.unique(self.patients, return_inverse=True, return_counts=True)
        ends = np.cumsum(counts[patient[rows]] ** -0.5)
        # At even steps, so that each row comes as often as its share says, give or take one.
        marks = (np.arange(self.size) + rng.random()) / self.size * ends[-1]
        return rng.permutation(rows[np.searchsorted(ends, marks)])

    def _grouped(self, rows: np.ndarray, rng: Generator) -> np.ndarray:
        """(steps, batch): places in `rows`."""
        places = np.arange(len(rows))
        if self.lengths is None:
            return places.reshape(self.steps, -1)
        lengths = self.lengths[rows] * rng.lognormal(0, LENGTH_JITTER, len(rows))
        order = np.lexsort((lengths, places // (self.batch_size * BATCHES_SORTED_TOGETHER)))
        return rng.permutation(order.reshape(self.steps, -1))

    def _variants(self) -> np.ndarray:
        warps = [False, True] if self.params.vtlp.probability else [False]
        flips = [False, True] if self.params.flip.probability else [False]
        return np.array([(w, f) for w in warps for f in flips])


def augmented_spectrograms(
    member: Member,
    segments: Segments,
    batch: Batch,
    params: LoopAugmentParams,
    rng: Generator,
    normal: Sequence[np.ndarray] = (),
) -> Tensor:
    """`normal` has the pieces from which backgrounds are drawn."""
    size, frontend = len(batch.rows), member.frontend
    factors = np.where(batch.warped, rng.uniform(*params.vtlp.factor, size), 1.0)
    knees, edges = rng.uniform(*params.vtlp.knee, size), frontend.edges
    edges = None if edges is None else warp(edges, factors, knees, frontend.rate / 2)
    waves, lengths, devices = member.batch(segments, batch.rows)
    add_backgrounds(waves, lengths, normal, params.background, rng)
    x = frontend(waves, lengths, devices, edges)

    _, bands, frames = x.shape
    x = torch.where(to_device(batch.flipped, x.device)[:, None, None], x.flip(1), x)
    shifts = rng.integers(frames, size=size) * (rng.random(size) < params.roll.probability)
    rolled = torch.arange(frames, device=x.device) - to_device(shifts, x.device)[:, None]
    x = x.gather(2, (rolled % frames)[:, None, :].expand_as(x))
    if not params.mask.probability:
        return x
    masked = rng.random((size, 1)) < params.mask.probability
    hidden_bands = to_device(_stripes(rng, size, bands, params.mask.width) & masked, x.device)
    hidden_frames = to_device(_stripes(rng, size, frames, params.mask.width) & masked, x.device)
    return x.masked_fill(hidden_bands[:, :, None] | hidden_frames[:, None, :], 0)


def _stripes(rng: Generator, size: int, extent: int, share: float) -> np.ndarray:
    """(size, extent): true within a few random stripes, each up to `share` of the extent wide."""
    widths = rng.integers(round(share * extent) + 1, size=(size, MASKS_PER_AXIS, 1))
    starts = rng.integers(extent - widths + 1)
    places = np.arange(extent)
    return np.logical_or.reduce((places >= starts) & (places < starts + widths), axis=1)
