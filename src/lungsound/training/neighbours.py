"""Under `segment.fit: recording`, a crop teaches every training item that lies in it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lungsound.core.excerpts import Excerpt
from lungsound.features.params import SegmentParams
from lungsound.features.segments import crops_around
from lungsound.features.surroundings import Crops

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
