"""How much of a recording is clipped."""

from collections import Counter

import numpy as np

NEAR_FULL_SCALE = 0.99
OVERSHOOT = 1.5  # a lossy codec's; floats that reach further have no full scale
LOWEST_TOP = 0.02  # under it, rounding alone makes flat tops
# Coarse steps, as of 8 bits, flatten the crest of any slow wave. But then the level just under the
# top is held nearly as often, whereas clipping piles samples on the top alone.
PILE_UP = 4


class ClippingMeter:
    """Counts samples at full scale, and also flat tops, which outlive a change of volume."""

    def __init__(self) -> None:
        self._samples = self._at_full_scale = 0
        self._sides = {1: _Side(), -1: _Side()}

    def add(self, block: np.ndarray) -> None:
        flat = block[2:][(block[2:] == block[1:-1]) & (block[2:] == block[:-2])]
        for sign, side in self._sides.items():
            side.add(sign * block, sign * flat)
        self._at_full_scale += int((np.abs(block) >= NEAR_FULL_SCALE).sum())
        self._samples += len(block)

    @property
    def share(self) -> float:
        sides = self._sides.values()
        at_full_scale = self._at_full_scale * all(side.top < OVERSHOOT for side in sides)
        return max(at_full_scale, sum(side.clipped for side in sides)) / max(self._samples, 1)


class _Side:
    """The two highest levels of one sign."""

    def __init__(self) -> None:
        self.top = self._second = 0.0
        self._reached: Counter[float] = Counter()
        self._on_flat_top = 0

    def add(self, samples: np.ndarray, flat: np.ndarray) -> None:
        if (top := float(samples.max(initial=0))) > self.top:
            self.top, self._second, self._on_flat_top = top, self.top, 0
        self._second = float(samples.max(initial=self._second, where=samples < self.top))
        self._on_flat_top += int((flat == self.top).sum())
        self._reached.update({v: int((samples == v).sum()) for v in (self.top, self._second)})

    @property
    def clipped(self) -> int:
        is_piled_up = self._on_flat_top > PILE_UP * self._reached[self._second]
        return self._on_flat_top * (self.top > LOWEST_TOP and is_piled_up)
