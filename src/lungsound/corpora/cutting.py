"""Decodes, resamples and filters each recording once, and stores it with its items' places."""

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
from lungsound.core.store import Span, write_store
from lungsound.corpora.corpus import Corpus


def store_items(
    corpus: Corpus, params: AudioParams, folder: Path
) -> tuple[pd.DataFrame, list[str]]:
    """Returns the items with what was measured of them, and any doubts on their audio."""
    measured: list[tuple[float, str | None]] = []
    spans: list[Span] = []
    heard: list[Heard] = []
    doubts: list[str] = []

    def tracks() -> Iterator[np.ndarray]:
        stored = 0
        for by_channel, items in _recordings(corpus, params, heard, doubts):
            numbers = {channel: n for n, channel in enumerate(by_channel, stored)}
            for channel, start, stop in items:
                track = by_channel[channel]
                measured.append((_decibels(track.unfiltered[start:stop]), track.checksum or None))
                spans.append((numbers[channel], start, stop))
            stored += len(numbers)
            yield from (track.samples for track in by_channel.values())

    write_store(folder, tracks(), spans)
    table = corpus.items.join(pd.DataFrame(measured, columns=MEASURED_COLUMNS))
    return table, [*doubts, *doubts_on_copies(heard, params)]


def _recordings(
    corpus: Corpus, params: AudioParams, heard: list[Heard], doubts: list[str]
) -> Iterator[tuple[dict[int, Track], list[list[int]]]]:
    """Each one's tracks by channel, and its items' channel, start and stop in the table's order.

    It fills `heard` and `doubts` on the way.
    """
    recordings = corpus.items["recording"]
    indices = recordings.groupby(recordings).indices
    rows_of = {name: indices[name] for name in recordings.unique()}
    bounds = (corpus.items[["start", "end"]].to_numpy(float) * params.rate).round().astype(int)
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
            yield by_channel, np.column_stack([channels[rows], bounds[rows]]).tolist()
            bar.update()


def _decibels(samples: np.ndarray) -> float:
    """The RMS level against full scale."""
    return round(20 * float(np.log10(max(samples.std(), SILENCE_RMS))), 1)
