"""How much of a recording is clipped."""

import numpy as np

NEAR_FULL_SCALE = 0.99
OVERSHOOT = 1.5  # a lossy codec's; floats that reach further have no full scale
LOWEST_TOP = 0.02  # under it, rounding alone makes flat tops


class ClippingMeter:
    """Counts samples at full scale, and also flat tops, which outlive a change of volume."""

    def __init__(self) -> None:
        self._samples = self._at_full_scale = 0
        self._peaks, self._on_flat_tops = {1: LOWEST_TOP, -1: LOWEST_TOP}, {1: 0, -1: 0}  # by sign

    def add(self, block: np.ndarray) -> None:
        flat = block[2:][(block[2:] == block[1:-1]) & (block[2:] == block[:-2])]
        for sign in self._peaks:
            if (peak := float((sign * block).max(initial=0))) > self._peaks[sign]:
                self._peaks[sign], self._on_flat_tops[sign] = peak, 0
            self._on_flat_tops[sign] += int((sign * flat == self._peaks[sign]).sum())
        self._at_full_scale += int((np.abs(block) >= NEAR_FULL_SCALE).sum())
        self._samples += len(block)

    @property
    def share(self) -> float:
        at_full_scale = self._at_full_scale if max(self._peaks.values()) < OVERSHOOT else 0
        return max(at_full_scale, sum(self._on_flat_tops.values())) / max(self._samples, 1)
