"""Mixup (Zhang et al., 2018): which segments of a batch blend, how much, and into what label."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from lungsound.core.vocabulary import Task
from lungsound.pipeline.augment.params import MIXUPS, NO_MIXUP, Mixup

Alpha = Annotated[float, Field(gt=0, le=100)]
Union = Annotated[list[str], Field(min_length=3, max_length=3)]


@dataclass(frozen=True)
class Pool:
    """Each training segment's class index, and its group: a number from 0, or -1 if unknown."""

    task: Task
    labels: np.ndarray
    groups: np.ndarray

    def one_hot(self, rows: np.ndarray) -> np.ndarray:
        return np.eye(len(self.task.classes), dtype=np.float32)[self.labels[rows]]


@dataclass(frozen=True)
class Mix:
    """Input n is `shares[n]` of `rows[first[n]]`, and the rest of `rows[second[n]]`."""

    rows: np.ndarray  # of the pool: the batch's, then any others
    first: np.ndarray
    second: np.ndarray
    shares: np.ndarray
    labels: np.ndarray  # (inputs, classes)


Mixer = Callable[[np.ndarray, Generator], Mix]


class RandomPairs:
    """Each segment blends with any of the training part, as in Xu and Wiese.

    With `differ_in`, a column, only with one of another value there. An unknown one stays as it is.
    """

    def __init__(self, pool: Pool, alpha: Alpha = 0.2, differ_in: str | None = None) -> None:
        self._pool, self._alpha, self._differ_in = pool, alpha, differ_in
        known = np.flatnonzero(pool.groups >= 0)
        self._by_group = known[np.argsort(pool.groups[known], kind="stable")]

    def __str__(self) -> str:
        return f"pairs that differ in {self._differ_in}" if self._differ_in else "any pairs"

    def __call__(self, rows: np.ndarray, rng: Generator) -> Mix:
        partners = (
            self._of_other_groups(rows, rng)
            if self._differ_in
            else rng.integers(len(self._pool.labels), size=len(rows))
        )
        shares, places = rng.beta(self._alpha, self._alpha, len(rows)), np.arange(len(rows))
        shares[partners == rows] = 1
        labels = _blended(self._pool, rows, partners, shares)
        return Mix(np.concatenate([rows, partners]), places, places + len(rows), shares, labels)

    def _of_other_groups(self, rows: np.ndarray, rng: Generator) -> np.ndarray:
        """A draw among all that are known, which leaps over the row's own group."""
        groups, ordered = self._pool.groups[rows], self._pool.groups[self._by_group]
        start, stop = np.searchsorted(ordered, groups), np.searchsorted(ordered, groups, "right")
        others = len(ordered) - (stop - start)
        draws, mixes = rng.integers(np.maximum(others, 1)), (groups >= 0) & (others > 0)
        partners = rows.copy()
        partners[mixes] = self._by_group[
            np.where(draws < start, draws, draws + stop - start)[mixes]
        ]
        return partners


class ClassPairs:
    """Ma et al.: blends within the batch are added to it, `times` for each abnormal segment.

    An abnormal segment gets at least half against a normal one. A union [whole, part, part] is
    made of its parts instead, with a hard label; it applies where the task has all three.
    """

    def __init__(
        self,
        pool: Pool,
        alpha: Alpha = 0.5,
        times: Annotated[int, Field(ge=1, le=8)] = 2,
        unions: list[Union] | None = None,
    ) -> None:
        self._pool, self._alpha, self._times, task = pool, alpha, times, pool.task
        made = {u[0]: (u[1], u[2]) for u in unions or [] if set(u) <= set(task.classes)}
        self._parts = {name: made.get(name, (name, task.normal)) for name in task.abnormal}

    def __str__(self) -> str:
        return "; ".join(f"{name} from {a} and {b}" for name, (a, b) in self._parts.items())

    def __call__(self, rows: np.ndarray, rng: Generator) -> Mix:
        pool, places = self._pool, np.arange(len(rows))
        names = np.array(pool.task.classes)[pool.labels[rows]]
        pieces = [(places, places, np.ones(len(rows)), pool.one_hot(rows))]
        for name, parts in self._parts.items():
            first, second = (places[names == part] for part in parts)
            if not len(first) or not len(second):
                continue
            is_union = parts[0] != name
            if is_union and len(second) < len(first):
                first, second = second, first
            first = np.tile(first, self._times)
            second, shares = (
                rng.choice(second, len(first)),
                rng.beta(self._alpha, self._alpha, len(first)),
            )
            if is_union:
                labels = np.tile(np.array(pool.task.classes) == name, (len(first), 1))
            else:
                shares = np.maximum(shares, 1 - shares)
                labels = _blended(pool, rows[first], rows[second], shares)
            pieces.append((first, second, shares, labels))
        return Mix(rows, *map(np.concatenate, zip(*pieces, strict=True)))


def _blended(pool: Pool, first: np.ndarray, second: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return shares[:, None] * pool.one_hot(first) + (1 - shares[:, None]) * pool.one_hot(second)


def make_mixer(params: Mixup, pool: Pool) -> Mixer | None:
    """`none` switches it off whatever the options, as a probability of 0 does an effect."""
    return None if params.name == NO_MIXUP else MIXUPS.build(params.name, params.options, pool=pool)
