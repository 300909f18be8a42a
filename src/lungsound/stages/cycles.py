"""Decodes, resamples and filters each recording once, and stores its items unpadded."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lungsound.audio.reading import SILENCE_RMS, read_all
from lungsound.audio.store import write_store
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.splits import patients_on_both_sides
from lungsound.errors import warn
from lungsound.files import write_json, write_table
from lungsound.params.audio import AudioParams
from lungsound.params.base import Selection
from lungsound.params.data import DataParams, DemoParams
from lungsound.params.reading import read_params
from lungsound.progress import progress_bar
from lungsound.stages import paths
from lungsound.stages.source import corpus_of


class Params(Selection):
    task: str | None
    data: DataParams
    demo: DemoParams
    audio: AudioParams


def main() -> None:
    params = read_params(Params)
    corpus = corpus_of(params.data, params.task, params.demo)
    write_store(paths.CYCLES, _clips(corpus, params.audio))
    write_table(paths.ITEMS, corpus.items)
    about = {
        "data": corpus.description,
        "task": corpus.task.name,
        "classes": corpus.task.classes,
        "normal": corpus.task.normal,
        "audio": params.audio.model_dump(),
    }
    write_json(paths.ABOUT_ITEMS, about)
    _print_counts(corpus)


def _clips(corpus: Corpus, params: AudioParams) -> Iterator[np.ndarray]:
    """In the table's order, in which a recording's items are neighbours."""
    rows_of = corpus.items.groupby("recording", sort=False).indices
    files = [corpus.audio[recording] for recording in rows_of]
    times = corpus.items[["start", "end"]].to_numpy()
    decoded = zip(files, read_all(files, params), rows_of.values(), strict=True)
    with progress_bar("decode", len(files), unit="file") as bar:
        for path, samples, rows in decoded:
            if samples.std() <= SILENCE_RMS:
                warn(f"{path} is silent, yet its items keep their labels")
            for start, end in times[rows]:
                yield samples[round(start * params.rate) : round(end * params.rate)]
            bar.update()


def _print_counts(corpus: Corpus) -> None:
    items, classes = corpus.items, list(corpus.task.classes)
    side = items["split"].astype(object).fillna("no split").rename(None)
    print(f"{len(items)} items of {items['patient'].nunique()} patients ({corpus.description})")
    for column, order in (("label", classes), ("device", sorted(items["device"].unique()))):
        counts = pd.crosstab(side, items[column], margins=True, margins_name="all")
        counts = counts.reindex(columns=[*order, "all"], fill_value=0)
        print(counts.rename_axis(index=None, columns=None).to_string(), end="\n\n", flush=True)
    if shared := patients_on_both_sides(items, "split"):
        tested = (items["patient"].isin(shared) & (side == "test")).sum()
        warn(
            f"patients {', '.join(shared)} are on both sides of the official split "
            f"({tested} test items). split.protocol=patient_folds keeps patients apart."
        )
