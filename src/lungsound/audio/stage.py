"""Decodes, resamples and filters each recording once, and stores its items unpadded."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

from lungsound.audio.doubts import Heard, doubts_on_copies
from lungsound.audio.params import SILENCE_RMS, AudioParams
from lungsound.audio.reading import Track, read_all
from lungsound.core import paths
from lungsound.core.errors import listed, warn
from lungsound.core.files import write_json
from lungsound.core.items import MEASURED_COLUMNS, with_named_devices
from lungsound.core.params_file import read_params
from lungsound.core.parts import on_two_sides
from lungsound.core.progress import progress_bar
from lungsound.core.schema import Selection
from lungsound.core.store import write_store
from lungsound.core.tables import write_table
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.opening import open_corpus
from lungsound.corpora.params import DataParams, DemoParams


class Params(Selection):
    task: str | None
    data: DataParams
    demo: DemoParams
    audio: AudioParams


def main() -> None:
    params = read_params(Params)
    corpus = open_corpus(params.data, params.task, params.demo)
    measured: list[tuple[float, str | None]] = []
    heard: list[Heard] = []
    doubts: list[str] = []

    def clips() -> Iterator[np.ndarray]:
        for track, span in _spans(corpus, params.audio, heard, doubts):
            measured.append((_decibels(track.unfiltered[span]), track.checksum or None))
            yield track.samples[span]

    write_store(paths.CYCLES, clips())
    write_table(paths.ITEMS, corpus.items.join(pd.DataFrame(measured, columns=MEASURED_COLUMNS)))
    doubts += doubts_on_copies(heard, params.audio)
    about = {
        "data": corpus.description,
        "task": asdict(corpus.task),
        "audio": params.audio.model_dump(),
        "warnings": [*corpus.warnings, *doubts],
    }
    write_json(paths.ABOUT_ITEMS, about)
    _print_counts(corpus)
    for doubt in doubts:
        warn(doubt)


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


def _print_counts(corpus: Corpus) -> None:
    items = with_named_devices(corpus.items)
    side = items.get("test_set", items["split"]).astype(object).fillna(items["split"])
    print(f"{len(items)} items of {items['patient'].nunique()} patients ({corpus.description})")
    for column, order in (("label", corpus.task.classes), ("device", sorted(set(items["device"])))):
        counts = pd.crosstab(side, items[column]).reindex(columns=order, fill_value=0)
        counts.loc["all"] = items[column].value_counts().reindex(order, fill_value=0)
        counts.insert(len(order), "all", counts.sum(axis=1), allow_duplicates=True)
        print(counts.rename_axis(index=None, columns=None).to_string(), end="\n\n", flush=True)
    if shared := on_two_sides(items, "patient", "split"):
        tested = (items["patient"].isin(shared) & items["split"].isin(["test"])).sum()
        warn(
            f"patients {listed(shared)} are on both sides of the official split "
            f"({tested} test items). split.protocol=patient_folds keeps patients apart."
        )
