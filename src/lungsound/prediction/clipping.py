"""How much of a recording is clipped."""

import numpy as np

NEAR_FULL_SCALE = 0.99
OVERSHOOT = 1.5  # a lossy codec's; floats that reach further have no full scale


class ClippingMeter:
    """Counts samples at full scale, and also flat tops, which outlive a change of volume."""

    def __init__(self) -> None:
        self._samples = self._at_full_scale = self._on_flat_tops = 0
        self._peak = 0.0

    def add(self, block: np.ndarray) -> None:
        size = np.abs(block)
        if (peak := float(size.max(initial=0))) > self._peak:
            self._peak, self._on_flat_tops = peak, 0
        tops = (size[2:] == self._peak) & (block[2:] == block[1:-1]) & (block[2:] == block[:-2])
        self._on_flat_tops += int(tops.sum())
        self._at_full_scale += int((size >= NEAR_FULL_SCALE).sum())
        self._samples += len(block)

    @property
    def share(self) -> float:
        at_full_scale = self._at_full_scale if self._peak < OVERSHOOT else 0
        return max(at_full_scale, self._on_flat_tops) / max(self._samples, 1)
