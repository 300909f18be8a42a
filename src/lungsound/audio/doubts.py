"""What decoding shows to be wrong with a corpus's recordings."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph

from lungsound.audio.copies import Landmarks, copies_among, in_band
from lungsound.audio.params import AudioParams
from lungsound.audio.reading import read_tracks
from lungsound.core.errors import listed

_SOUNDS_KEPT = 128


class Heard(NamedTuple):
    """A channel that is not silent."""

    recording: str
    patient: str
    path: Path
    channel: int
    checksum: str
    landmarks: Landmarks


def doubts_on_copies(heard: Sequence[Heard], params: AudioParams) -> list[str]:
    if not heard:
        return []
    owners = pd.factorize(np.array([own.patient for own in heard]))[0]

    @lru_cache(maxsize=_SOUNDS_KEPT)
    def sound_of(n: int) -> np.ndarray:
        (track,) = read_tracks(heard[n].path, [heard[n].channel], params)
        return in_band(track.unfiltered, params.rate)

    pairs = copies_among([own.landmarks for own in heard], owners, sound_of)
    firsts: dict[str, int] = {}
    pairs += [(firsts.setdefault(own.checksum, n), n) for n, own in enumerate(heard)]
    links = coo_array((np.ones(len(pairs)), tuple(np.array(pairs).T)), shape=(len(heard),) * 2)
    table = pd.DataFrame([own[:2] for own in heard], columns=["recording", "patient"])
    table["group"] = csgraph.connected_components(links, directed=False)[1]
    table = table[table.groupby("group")["patient"].transform("nunique") > 1]
    table["name"] = table["recording"] + " (patient " + table["patient"] + ")"
    groups = table.groupby("group")["name"].unique()
    if not (named := list(dict.fromkeys(" = ".join(names[:10]) for names in groups))):
        return []
    return [
        f"{len(named)} recording(s) have a copy under another patient, so the same audio can be "
        f"trained on and tested: {listed(named, 30)}. Remove the copies, or correct their patients."
    ]
