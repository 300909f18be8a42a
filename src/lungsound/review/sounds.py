"""The recording round a case: a run's stored audio, or the files that `score` read."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

import numpy as np
import pandas as pd

from lungsound.audio.decoding import read_header
from lungsound.audio.params import AudioParams
from lungsound.audio.reading import read_tracks
from lungsound.core import paths
from lungsound.core.audio_store import AudioStore, Track
from lungsound.core.errors import InputError, warn
from lungsound.core.tables import read_table
from lungsound.experiments.runs import Outcome, Run

AROUND_SECONDS, MOST_SECONDS = 3, 20
Tracks = Callable[[Any], Track]  # from a row of the cases to its whole channel


class Clip(NamedTuple):
    samples: np.ndarray
    start: float
    end: float


def open_run(run: Run, scratch: Path) -> tuple[pd.DataFrame, Tracks]:
    """Its origins with the checksums of their audio, and its tracks."""
    if paths.ORIGINS.as_posix() not in run.checksums("outs"):
        raise InputError(
            f"{run.name} is from an earlier release, which did not note where labels come from. "
            "Run it again, or review the folder of `lungsound score` on its model."
        )
    origins = read_table(run.copy(paths.ORIGINS, scratch / paths.ORIGINS.name))
    folder = paths.CYCLES if run.commit is None else run.copy(paths.CYCLES, scratch / "cycles")
    items = read_table(folder / paths.ITEMS.name, {"item", "checksum"}.__contains__)
    store = AudioStore(folder, is_mapped=False)
    rows = {name: row for row, name in enumerate(items["item"])}
    return origins.merge(items, "left", "item"), lambda case: store.track_of(rows[case.item])


def open_folder(outcome: Outcome) -> tuple[pd.DataFrame, Tracks]:
    origins = read_table(Path(outcome.name).expanduser() / paths.ORIGINS.name)
    addresses = origins.pop("audio")
    files = dict(zip(origins["item"], addresses, strict=True))
    params, checksums = AudioParams(**outcome.about["audio"]), {}
    if "checksum" in origins:
        checksums = origins.dropna(subset="checksum").set_index("item")["checksum"].to_dict()
    else:
        warn(f"{outcome.name} does not tell whether its audio has changed. Score again for that.")
        origins["checksum"] = addresses  # which tell two studies apart too

    @lru_cache(maxsize=32)
    def read(address: str, channel: int, checksum: str | None) -> Track:
        if not (path := path_of(address)).is_file():
            raise InputError(
                f"{outcome.name} scored {path}, which is gone. Put it back, or score again."
            )
        (track,) = read_tracks(path, [channel if read_header(path).channels > 1 else 0], params)
        if checksum not in (None, track.checksum):
            raise InputError(
                f"{path} has changed since {outcome.name} scored it. Put it back, or score again."
            )
        return track.samples

    return origins, lambda case: read(
        files[case.item], 0 if pd.isna(case.channel) else case.channel, checksums.get(case.item)
    )


def path_of(address: str) -> Path:
    """A file on a Windows share has a host."""
    _, host, path, *_ = urlsplit(address)
    return Path(url2pathname(f"//{host}{path}" if host else path))


def clip_of(track: Track, rate: int, start: float, end: float) -> Clip:
    """Near full scale, since a quiet breath is hard to judge."""
    margin = np.clip((MOST_SECONDS - (end - start)) / 2, 0, AROUND_SECONDS)
    first = max(min(round((start - margin) * rate), len(track) - 1), 0)
    stop = min(round((end + margin) * rate), first + MOST_SECONDS * rate, len(track))
    samples = np.asarray(track[first : max(stop, first + 1)], np.float32)
    gain = 0.9 / max(float(np.abs(samples).max()), 1e-9)
    return Clip(samples * gain, first / rate, (first + len(samples)) / rate)
