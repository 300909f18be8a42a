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
        for sign, side in self._sides.items():
            samples = block if sign > 0 else -block
            if (top := float(samples.max(initial=0))) >= side.second:  # most blocks stay under it
                side.add(samples, top)
            if top >= NEAR_FULL_SCALE:
                self._at_full_scale += int(np.count_nonzero(samples >= NEAR_FULL_SCALE))
        self._samples += len(block)

    @property
    def share(self) -> float:
        sides = self._sides.values()
        at_full_scale = self._at_full_scale * all(side.top < OVERSHOOT for side in sides)
        return max(at_full_scale, sum(side.clipped for side in sides)) / max(self._samples, 1)


class _Side:
    """The two highest levels of one sign."""

    def __init__(self) -> None:
        self.top = self.second = 0.0
        self._reached: Counter[float] = Counter()
        self._on_flat_top = 0

    def add(self, samples: np.ndarray, top: float) -> None:
        if top > self.top:
            self.top, self.second, self._on_flat_top = top, self.top, 0
        high, at_top = samples[samples >= self.second], samples == self.top
        self.second = float(high.max(initial=self.second, where=high < self.top))
        self._on_flat_top += int(np.count_nonzero(at_top[2:] & at_top[1:-1] & at_top[:-2]))
        self._reached.update({v: int((high == v).sum()) for v in (self.top, self.second)})

    @property
    def clipped(self) -> int:
        is_piled_up = self._on_flat_top > PILE_UP * self._reached[self.second]
        return self._on_flat_top * (self.top > LOWEST_TOP and is_piled_up)
