"""The breaths of a recording, from a breath finder's phases."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from lungsound.inference.backend import Backend
from lungsound.inference.gate import HOP_SECONDS, Gate, in_chunks

HOPS_IN_A_PHASE = 4
CHUNK_PHASES, CONTEXT_PHASES = 200, 32  # about 26 s, and 4 s on either side
SMOOTHING = 1.5  # frames
# Of the phases' mean length, less how uneven the cycles are. On training folds, it leaves a rate
# for three recordings in four.
LEAST_SURENESS = 0.4
LEAST_CYCLES = 2
LEAST_END_SHARE = 0.5  # of the median cycle, for a cut one at either end to count


@dataclass(frozen=True)
class Breaths:
    spans: np.ndarray  # (breaths, 2) seconds
    period: float  # the median seconds of those that are whole, or NaN where it is unsure

    @property
    def is_sure(self) -> bool:
        return not np.isnan(self.period)

    def count_holding(self, events: np.ndarray) -> int:
        """How many share half of an event (n, 2), or half of their own time with one."""
        count = 0
        for start, end in self.spans.tolist():
            shared = np.minimum(events[:, 1], end) - np.maximum(events[:, 0], start)
            count += (2 * shared >= np.minimum(events[:, 1] - events[:, 0], end - start)).any()
        return int(count)


def phase_samples(rate: int) -> int:
    return round(HOP_SECONDS * rate) * HOPS_IN_A_PHASE


def find_breaths(backend: Backend, gate: Gate) -> Breaths:
    """A cycle that is mostly silent, or was turned away, is no breath."""
    rate = gate.audio.rate
    step = phase_samples(rate)
    pairs = in_chunks(gate.track, backend.phases, step, CHUNK_PHASES, CONTEXT_PHASES)
    starts, sureness = cycle_starts(pairs)
    edges = np.concatenate([[0], starts * step / rate, [gate.seconds]]).round(3)
    spans = np.column_stack([edges[:-1], edges[1:]])
    lengths = np.diff(edges)
    is_silent = [gate.is_silent(*pair) for pair in (spans * rate).astype(int).tolist()]
    is_breath = ~(gate.turns_away(spans) | is_silent)
    if not (whole := np.flatnonzero(is_breath[1:-1])).size:
        return Breaths(np.empty((0, 2)), np.nan)
    period = float(np.median(lengths[whole + 1]))
    is_breath[[0, -1]] &= lengths[[0, -1]] >= LEAST_END_SHARE * period
    unevenness = np.abs(np.log(lengths[whole + 1] / period)).mean()
    is_clear = (
        np.average(sureness[whole], weights=lengths[whole + 1]) - unevenness >= LEAST_SURENESS
    )
    return Breaths(spans[is_breath], period if is_clear and len(whole) >= LEAST_CYCLES else np.nan)


def cycle_starts(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In frames, where the phase first completes each turn, and the sureness between them."""
    cosines, sines = gaussian_filter1d(pairs.astype(float), SMOOTHING, axis=0, mode="nearest").T
    # Breathing never runs backwards, so a leap of over a quarter turn back is one forwards.
    moves = (np.diff(np.arctan2(sines, cosines)) / (2 * np.pi) + 0.25) % 1 - 0.25
    turns = np.arctan2(sines[0], cosines[0]) / (2 * np.pi) + np.append(0, moves.cumsum())
    wholes = np.arange(np.floor(turns[0]) + 1, turns.max())
    after = np.maximum.accumulate(turns).searchsorted(wholes)
    starts = after - (turns[after] - wholes) / moves[after - 1]
    sums = np.append(0, np.hypot(*pairs.T).cumsum(dtype=float))[after]
    return starts, np.diff(sums) / np.diff(after)
