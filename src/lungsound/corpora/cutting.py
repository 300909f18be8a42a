"""Decodes, resamples and filters each recording once, and stores it with its items' places."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lungsound.audio.params import SILENCE_RMS, AudioParams
from lungsound.audio.reading import DecodedChannel, read_all
from lungsound.core import audio_store
from lungsound.core.audio_store import Excerpt, Span, write_store
from lungsound.core.errors import warn
from lungsound.core.progress import progress_bar
from lungsound.corpora.copy_groups import Heard, copy_groups, doubts_on_copies
from lungsound.corpora.corpus import Corpus

FADE_SECONDS = 0.05  # a sudden edge would sound like a crackle


@dataclass(frozen=True)
class _Muted:
    """A track that is silent where nobody judged it, so that no sound there passes for normal."""

    track: audio_store.Track
    spans: Sequence[tuple[float, float]]  # in seconds
    rate: int

    def __len__(self) -> int:
        return len(self.track)

    def __getitem__(self, span: slice) -> np.ndarray:
        samples, times = self.track[span].copy(), np.arange(*span.indices(len(self))) / self.rate
        for start, end in self.spans:
            near = slice(*np.searchsorted(times, [start - FADE_SECONDS, end + FADE_SECONDS]))
            outside = np.maximum(start - times[near], times[near] - end)
            samples[near] *= np.clip(outside / FADE_SECONDS, 0, 1)
        return samples


def store_items(
    corpus: Corpus, params: AudioParams, folder: Path
) -> tuple[pd.DataFrame, list[str]]:
    """Returns the items with what was measured of them, and any doubts on their audio."""
    measured: list[tuple[float, str | None]] = []
    spans: list[Span] = []
    levels: list[audio_store.Level] = []
    heard: list[Heard] = []
    doubts: list[str] = []
    unjudged = defaultdict(list)
    for name, channel, start, end in corpus.unjudged:
        unjudged[name, channel].append((start, end))

    def tracks() -> Iterator[audio_store.Track]:
        stored = 0
        for name, by_channel, items in _recordings(corpus, params, heard, doubts):
            numbers = {channel: n for n, channel in enumerate(by_channel, stored)}
            for channel, start, stop in items:
                track = by_channel[channel]
                level = max(_spread(Excerpt.of(track.unfiltered)[start:stop]), SILENCE_RMS)
                measured.append((round(20 * float(np.log10(level)), 1), track.checksum or None))
                spans.append((numbers[channel], start, stop))
            stored += len(numbers)
            for channel, track in by_channel.items():
                levels.append(track.samples.level)
                muted = [span for scope in {0, channel} for span in unjudged[name, scope]]
                yield _Muted(track.samples, muted, params.rate) if muted else track.samples

    write_store(folder, tracks(), spans, levels)
    table = corpus.items.join(pd.DataFrame(measured, columns=["loudness", "checksum"]))
    table["published_id"] = table["recording"].map(corpus.published_ids).astype(object)
    table["copy_group"] = table["checksum"].map(copy_groups(heard, params)).astype(object)
    return table, [*doubts, *doubts_on_copies(table)]


def _recordings(
    corpus: Corpus, params: AudioParams, heard: list[Heard], doubts: list[str]
) -> Iterator[tuple[str, dict[int, DecodedChannel], list[list[int]]]]:
    """Each one's tracks by channel, and its items' channel, start and stop in the table's order.

    It fills `heard` and `doubts` on the way.
    """
    recordings = corpus.items["recording"]
    indices = recordings.groupby(recordings).indices
    rows_of = {name: indices[name] for name in recordings.unique()}
    bounds = (corpus.items[["start", "end"]].to_numpy(float) * params.rate).round().astype(int)
    owners = corpus.items.filter(["patient", "split", "fold"]).to_numpy()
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
                if _spread(Excerpt.of(track.samples)) <= SILENCE_RMS:
                    which = f", channel {channel}," if channel else ""
                    warn(f"{path}{which} is silent, yet its items keep their labels")
                    by_channel[channel] = track._replace(checksum="")  # all silence is alike
                else:
                    source = (str(owners[rows[0]].tolist()), path, channel, track.checksum)
                    heard.append(Heard(*source, corpus.published_ids.get(name), track.landmarks))
            yield name, by_channel, np.column_stack([channels[rows], bounds[rows]]).tolist()
            bar.update()


def _spread(samples: Excerpt) -> float:
    """The RMS level without an offset."""
    energy = sum(float(chunk.var()) * len(chunk) for chunk in samples.chunks())
    return float(np.sqrt(energy / max(len(samples), 1)))
