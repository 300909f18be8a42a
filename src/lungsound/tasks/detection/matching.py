"""Which found events answer which marked ones (Mesaros et al., 2016). Spans are (events, 2)."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

COLLAR_SECONDS, COLLAR_SHARE = 0.2, 0.1
LEAST_IOU = 0.5
SEGMENT_SECONDS = 1
_ROUNDING = 1e-9  # 1.3 - 1.1 is not quite 0.2

Pairs = tuple[np.ndarray, np.ndarray]  # rows of the marked and of the found


def in_collars(marked: np.ndarray, found: np.ndarray) -> Pairs:
    """The onsets are within the collar, and the offsets within it or a share of the event."""
    rows, columns = _neighbours(marked, found)
    off_by = np.abs(marked[rows] - found[columns]) - _ROUNDING
    leeway = np.maximum(COLLAR_SECONDS, COLLAR_SHARE * np.diff(marked[rows])[:, 0])
    fits = (off_by[:, 0] <= COLLAR_SECONDS) & (off_by[:, 1] <= leeway)
    return rows[fits], columns[fits]


def overlapping(marked: np.ndarray, found: np.ndarray) -> Pairs:
    """The intersection is at least LEAST_IOU of the union."""
    rows, columns = _neighbours(marked, found)
    inner, outer = np.sort([marked[rows], found[columns]], axis=0)
    fits = inner[:, 1] - outer[:, 0] + _ROUNDING >= LEAST_IOU * (outer[:, 1] - inner[:, 0])
    return rows[fits], columns[fits]


def one_to_one(pairs: Pairs) -> int:
    """The most of them that share no event."""
    if len(set(pairs[0])) == len(set(pairs[1])) == len(pairs[0]):
        return len(pairs[0])
    return int((maximum_bipartite_matching(csr_array((np.ones(len(pairs[0])), pairs))) >= 0).sum())


def segments_of(spans: np.ndarray) -> set[int]:
    """Those that an event touches."""
    firsts, stops = np.floor(spans[:, 0] / SEGMENT_SECONDS), np.ceil(spans[:, 1] / SEGMENT_SECONDS)
    return {n for a, b in zip(firsts, stops, strict=True) for n in range(int(a), int(b))}


def _neighbours(marked: np.ndarray, found: np.ndarray) -> Pairs:
    """Pairs that come near each other. `found` is in order, and its events do not overlap."""
    reach = COLLAR_SECONDS + _ROUNDING
    firsts = np.searchsorted(found[:, 1], marked[:, 0] - reach)
    counts = np.searchsorted(found[:, 0], marked[:, 1] + reach, "right") - firsts
    rows = np.repeat(np.arange(len(marked)), counts)
    return rows, np.arange(len(rows)) + (firsts - (np.cumsum(counts) - counts))[rows]
