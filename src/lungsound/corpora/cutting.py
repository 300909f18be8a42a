"""Decodes, resamples and filters each recording once, and stores its items unpadded."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from lungsound.audio.doubts import Heard, doubts_on_copies
from lungsound.audio.params import SILENCE_RMS, AudioParams
from lungsound.audio.reading import Track, read_all
from lungsound.core.errors import warn
from lungsound.core.items import MEASURED_COLUMNS
from lungsound.core.progress import progress_bar
from lungsound.core.store import write_store
from lungsound.corpora.corpus import Corpus


def store_items(
    corpus: Corpus, params: AudioParams, folder: Path
) -> tuple[pd.DataFrame, list[str]]:
    """Returns the items with what was measured of them, and any doubts on their audio."""
    measured: list[tuple[float, str | None]] = []
    heard: list[Heard] = []
    doubts: list[str] = []

    def clips() -> Iterator[np.ndarray]:
        for track, span in _spans(corpus, params, heard, doubts):
            measured.append((_decibels(track.unfiltered[span]), track.checksum or None))
            yield track.samples[span]

    write_store(folder, clips())
    table = corpus.items.join(pd.DataFrame(measured, columns=MEASURED_COLUMNS))
    return table, [*doubts, *doubts_on_copies(heard, params)]


def _spans(
    corpus: Corpus, params: AudioParams, heard: list[Heard], doubts: list[str]
) -> Iterator[tuple[Track, slice]]:
    """Where each item lies, in the table's order. It fills `heard` and `doubts` on the way."""
    recordings = corpus.items["recording"]
    indices = recordings.groupby(recordings).indices
    rows_of = {name: indices[name] for name in recordings.unique()}
    times = corpus.items[["start", "end"]].to_numpy()
    patients = corpus.items["patient"].to_numpy()
    channels = corpus.items["channel"].fillna(0).to_numpy(dtype=int)
    files = [
        (corpus.audio[name], np.unique(channels[rows]).tolist()) for name, rows in rows_of.items()
    ]
    decoded = zip(files, read_all(files, params), rows_of.items(), strict=True)
    with progress_bar("decode", len(files), unit="file") as bar:
        for (path, wanted), tracks, (name, rows) in decoded:
            doubts += [f"{name} {tracks[0].doubt}."] if tracks[0].doubt else []
            by_channel = dict(zip(wanted, tracks, strict=True))
            for channel, track in by_channel.items():
                if track.samples.std() <= SILENCE_RMS:
                    which = f", channel {channel}," if channel else ""
                    warn(f"{path}{which} is silent, yet its items keep their labels")
                    by_channel[channel] = track._replace(checksum="")  # all silence is alike
                else:
                    own = (name, patients[rows[0]], path, channel)
                    heard.append(Heard(*own, track.checksum, track.landmarks))
            for (start, end), channel in zip(times[rows], channels[rows], strict=True):
                span = slice(round(start * params.rate), round(end * params.rate))
                yield by_channel[channel], span
            bar.update()


def _decibels(samples: np.ndarray) -> float:
    """The RMS level against full scale."""
    return round(20 * float(np.log10(max(samples.std(), SILENCE_RMS))), 1)
