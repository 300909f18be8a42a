"""What an epoch trains on: which segments, in which batches, and how often each class shows."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from lungsound.core.audio_store import Excerpt
from lungsound.features.params import SegmentParams
from lungsound.features.segments import Crops, crops_around
from lungsound.pipeline.augment.mixup import Mixer, Pool
from lungsound.pipeline.augment.params import BatchParams

LEAST_SHARE = 0.8  # of an item that must be in a crop, or what earned its label may be missing
PLACES_TRIED = 4


class Neighbours:
    """It knows only the pool's pieces, so no other item's label can reach the network."""

    def __init__(self, pieces: Sequence[Excerpt], params: SegmentParams, rate: int) -> None:
        self._pieces, self._params, self._rate = pieces, params, rate
        self._bounds = np.array([(piece.start, piece.stop) for piece in pieces])
        on_track: dict[int, list[int]] = defaultdict(list)
        for row, piece in enumerate(pieces):
            on_track[id(piece.track)].append(row)
        self._on_track = {track: np.array(rows) for track, rows in on_track.items()}

    def crops(self, rows: np.ndarray, places: np.ndarray | float) -> Crops:
        return crops_around([self._pieces[row] for row in rows], self._params, self._rate, places)

    def within(self, crops: Crops) -> tuple[np.ndarray, np.ndarray]:
        """Rows of the pool, and the crop that each lies in."""
        found = []
        for piece, start in zip(crops.pieces, crops.starts, strict=True):
            rows = self._on_track[id(piece.track)]
            bounds = self._bounds[rows]
            inside = np.diff(bounds.clip(start, start + crops.size))
            found.append(rows[(inside >= LEAST_SHARE * np.diff(bounds))[:, 0]])
        return np.concatenate(found), np.repeat(np.arange(len(found)), list(map(len, found)))

    def company(self) -> np.ndarray:
        """For each piece, how many lie in its crop on average, itself included."""
        places = (np.arange(PLACES_TRIED) + 0.5) / PLACES_TRIED
        each = (self.crops(np.full(PLACES_TRIED, row), places) for row in range(len(self._pieces)))
        return np.array([len(self.within(crops)[0]) for crops in each]) / PLACES_TRIED


BATCHES_SORTED_TOGETHER = 16
LENGTH_JITTER = 0.1  # so that a batch holds other segments in each epoch


@dataclass(frozen=True)
class Batch:
    rows: np.ndarray  # into the pool of original and copied segments
    planned: dict[str, np.ndarray]  # by effect, whether each gets it

    def extended(self, rows: np.ndarray) -> "Batch":
        """Partners for mixup follow the batch's own rows, and are changed as those are."""
        return Batch(
            rows, {name: np.resize(flags, len(rows)) for name, flags in self.planned.items()}
        )


@dataclass(frozen=True)
class EpochPlan:
    """`draw: all` multiplies the pool out by the planned effects: VTLP and flipping.

    `draw: random` takes as many of the pool as there are originals, so that augmentation costs
    no time, and draws those effects by their probabilities. `draw: patients` does so too, but
    gives a patient a share that grows only with the square root of their segments. `draw: balanced`
    also gives normal and abnormal segments half each. Pooled corpora always get equal shares.

    A segment whose crop teaches its neighbours too is drawn that much less often, so that an epoch
    still teaches each about once.
    """

    pool: int
    originals: int
    batch_size: int
    params: BatchParams
    patients: np.ndarray  # of each row of the pool
    lengths: np.ndarray | None = None  # likewise, if a batch is to hold segments of like length
    corpora: np.ndarray | None = None  # likewise, if there are several
    is_normal: np.ndarray | None = None  # likewise, if the draws are to be balanced
    company: np.ndarray | None = None  # likewise, how many segments a draw of it teaches

    @cached_property
    def size(self) -> int:
        taught = self.pool * len(self._variants()) if self.params.draw == "all" else self.originals
        if self.company is None:
            return taught
        return max(round(taught * np.average(1 / self.company, weights=self._shares())), 1)

    @property
    def steps(self) -> int:
        # A short last batch would give noisy batch statistics; other epochs see its segments.
        return max(1, self.size // self.batch_size)

    def batches(self, rng: Generator) -> Iterator[Batch]:
        if self.params.draw == "all":
            every = rng.permutation(self.pool * len(self._variants()))
            variant, rows = np.divmod(every[: self.size], self.pool)
            planned = dict(zip(self._chances, self._variants()[variant].T, strict=True))
            rows = rows if self._is_uniform else self._drawn(rng)
        else:
            rows = self._drawn(rng)
            planned = {name: rng.random(self.size) < p for name, p in self._chances.items()}
        for part in self._grouped(rows[: self.steps * self.batch_size], rng):
            yield Batch(rows[part], {name: flags[part] for name, flags in planned.items()})

    def _drawn(self, rng: Generator) -> np.ndarray:
        rows = rng.permutation(self.pool)
        if self.params.draw == "random" and self._is_uniform:
            return rows[: self.size]
        shares = self._shares() / (1 if self.company is None else self.company)
        ends = np.cumsum(shares[rows])
        # At even steps, so that each row comes as often as its share says, give or take one.
        marks = (np.arange(self.size) + rng.random()) / self.size * ends[-1]
        return rng.permutation(rows[np.searchsorted(ends, marks)])

    def _shares(self) -> np.ndarray:
        """Of each row of the pool, in any unit."""
        is_even = self.params.draw in ("patients", "balanced")
        shares = patient_weights(self.patients) if is_even else np.ones(self.pool)
        corpora = np.zeros(self.pool) if self.corpora is None else self.corpora
        _, corpus = np.unique(corpora, return_inverse=True)
        if self.is_normal is not None:
            kind = 2 * corpus + self.is_normal
            shares = shares / np.bincount(kind, shares)[kind]
        return shares if self.corpora is None else shares / np.bincount(corpus, shares)[corpus]

    def _grouped(self, rows: np.ndarray, rng: Generator) -> np.ndarray:
        """(steps, batch): places in `rows`."""
        places = np.arange(len(rows))
        if self.lengths is None:
            return places.reshape(self.steps, -1)
        lengths = self.lengths[rows] * rng.lognormal(0, LENGTH_JITTER, len(rows))
        order = np.lexsort((lengths, places // (self.batch_size * BATCHES_SORTED_TOGETHER)))
        return rng.permutation(order.reshape(self.steps, -1))

    @property
    def _is_uniform(self) -> bool:
        return self.corpora is None and self.company is None

    @property
    def _chances(self) -> dict[str, float]:
        effects = self.params.effects.items()
        return {name: effect.probability for name, effect in effects if effect.is_planned}

    def _variants(self) -> np.ndarray:
        states = ([False, True] if chance else [False] for chance in self._chances.values())
        return np.array(list(itertools.product(*states)))


def patient_weights(patients: np.ndarray) -> np.ndarray:
    """Of each row, so that a patient's weight is the square root of their rows."""
    _, patient, counts = np.unique(patients, return_inverse=True, return_counts=True)
    return counts[patient] ** -0.5


DRAWS, MOST_EPOCHS = 50_000, 200  # enough to know a share to about a hundredth


def drawn_counts(
    plan: EpochPlan, pool: Pool, mixer: Mixer | None, neighbours: Neighbours | None = None
) -> np.ndarray:
    """(classes,): the labels of many training batches, copies, mixup and neighbours included.

    It rehearses epochs on the labels alone, with a generator of its own.
    """
    rng, totals = np.random.default_rng(0), np.zeros(len(pool.task.classes))
    for _ in range(min(math.ceil(DRAWS / plan.size), MOST_EPOCHS)):
        for batch in plan.batches(rng):
            rows = batch.rows
            if neighbours and not mixer:
                rows, _ = neighbours.within(neighbours.crops(rows, rng.random(len(rows))))
            labels = mixer(rows, rng).labels if mixer else pool.one_hot(rows)
            totals += labels.sum(axis=0)
    return totals


def original_counts(plan: EpochPlan, pool: Pool) -> np.ndarray:
    """The same without copies or mixup: what new patients are expected to bring.

    Patients keep the shares that they are drawn in, so one long recording does not speak for all.
    """
    originals = slice(plan.originals)
    lengths, corpora = (
        None if rows is None else rows[originals] for rows in (plan.lengths, plan.corpora)
    )
    plain = replace(
        plan,
        pool=plan.originals,
        patients=plan.patients[originals],
        lengths=lengths,
        corpora=corpora,
        is_normal=None,
        company=None,
    )
    return drawn_counts(plain, pool, None)
