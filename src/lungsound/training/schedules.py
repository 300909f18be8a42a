"""The learning rate at each step, as a share of `train.lr`."""

import bisect
import math
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from lungsound.training.params import SCHEDULES, TrainParams

Count = Annotated[int, Field(ge=1, le=10_000)]
Curve = Callable[[int, float], float]  # of the epochs done, and the share of steps after warm-up


def _fall(share: float) -> float:
    return (1 + math.cos(math.pi * share)) / 2


def constant() -> Curve:
    return lambda *_: 1.0


def cosine() -> Curve:
    return lambda _, share: _fall(share)


def step(epochs: Count = 50, factor: Annotated[float, Field(gt=0, le=1)] = 0.1) -> Curve:
    return lambda done, _: factor ** (done // epochs)


class Restarts:
    """Eq. 8 of Xu and Wiese: in each cycle a cosine, which moves once an epoch."""

    def __init__(self, length: int, cycles: Count = 4) -> None:
        # A run of fewer epochs than cycles has a cycle for each.
        self.ends = sorted({math.ceil(length * n / cycles) for n in range(1, cycles + 1)})

    def __call__(self, done: int, _: float) -> float:
        cycle = bisect.bisect_right(self.ends, done)
        start = self.ends[cycle - 1] if cycle else 0
        return _fall((done - start) / (self.ends[cycle] - start))


class Schedule:
    """A linear rise, then the named curve. `steps` is the number in one epoch."""

    def __init__(self, params: TrainParams, steps: int) -> None:
        self._curve: Curve = SCHEDULES.build(
            params.schedule, params.schedule_options, length=params.epochs
        )
        self._steps, self._total = steps, params.epochs * steps
        self._warmup = int(params.warmup * self._total)
        self.cycle_ends = self._curve.ends if isinstance(self._curve, Restarts) else [params.epochs]

    def factor(self, step: int) -> float:
        """`step` counts from 0."""
        if step < self._warmup:
            return (step + 1) / self._warmup
        return self._curve(
            step // self._steps, (step - self._warmup) / (self._total - self._warmup)
        )
