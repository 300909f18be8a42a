"""Groups a corpus's recordings that are copies of each other, and tells of those that matter."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lungsound.audio.copies import Landmarks, copies_among, in_band
from lungsound.audio.params import AudioParams
from lungsound.audio.reading import OPENING_SAMPLES, read_tracks
from lungsound.core.errors import listed
from lungsound.core.items import is_own
from lungsound.core.splits import is_pooled_copy, linked

_SOUNDS_KEPT = 128


class Heard(NamedTuple):
    """A channel that is not silent."""

    owner: str  # channels of one owner never part, so they are not compared
    path: Path
    channel: int
    checksum: str
    published_id: str | None
    landmarks: Landmarks


def copy_groups(heard: Sequence[Heard], params: AudioParams) -> dict[str, str]:
    """For each checksum, the least among its copies' and its own."""
    if not heard:
        return {}

    @lru_cache(maxsize=_SOUNDS_KEPT)
    def sound_of(n: int) -> np.ndarray:
        (track,) = read_tracks(heard[n].path, [heard[n].channel], params)
        return in_band(track.unfiltered[:OPENING_SAMPLES], params.rate)

    owners = pd.factorize(np.array([track.owner for track in heard]))[0]
    pairs = copies_among([track.landmarks for track in heard], owners, sound_of)
    links = [(track.checksum, track.published_id) for track in heard]
    links += [(heard[n].checksum, str(pair)) for pair in pairs for n in pair]
    table = pd.DataFrame(links, columns=["checksum", "link"])
    return dict(zip(table["checksum"], linked(table["checksum"], table["link"]), strict=True))


def doubts_on_copies(items: pd.DataFrame) -> list[str]:
    main, doubts = items[is_own(items)], []
    main = main[main.groupby("copy_group")["patient"].transform("nunique") > 1]
    names = (main["recording"] + " (patient " + main["patient"] + ")").groupby(main["copy_group"])
    if named := sorted({" = ".join(alike[:10]) for alike in names.unique()}):
        doubts.append(
            f"{len(named)} recording(s) have a copy under another patient: {listed(named, 30)}. "
            "A split that lungsound makes keeps those patients on one side. Remove the copies, "
            "or correct their patients."
        )
    if left_out := list(items.loc[is_pooled_copy(items), "recording"].unique()):
        doubts.append(
            f"{len(left_out)} recording(s) of data.also are left out, because they are copies of "
            f"the main data's or share a patient with one: {listed(left_out)}."
        )
    return doubts
