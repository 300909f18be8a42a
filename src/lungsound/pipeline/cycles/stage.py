"""Opens the corpus, and stores its items' audio and their table."""

from dataclasses import asdict

import pandas as pd

from lungsound.audio.params import AudioParams
from lungsound.core import paths
from lungsound.core.errors import listed, warn
from lungsound.core.files import read_json, write_json
from lungsound.core.items import ITEM_COLUMNS, MEASURED_COLUMNS, SPLIT_COLUMNS, with_named_devices
from lungsound.core.params_file import read_settled
from lungsound.core.schema import Selection
from lungsound.core.splits import on_two_sides
from lungsound.core.tables import write_table
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.cutting import store_items
from lungsound.corpora.opening import open_corpus
from lungsound.corpora.params import DataParams, DemoParams


class Params(Selection):
    task: str | None
    data: DataParams
    demo: DemoParams
    audio: AudioParams


def main() -> None:
    params = read_settled(Params)
    corpus = open_corpus(params.data, params.task, params.demo)
    table, doubts = store_items(corpus, params.audio, paths.CYCLES)
    if corpus.is_private:  # its other columns may hold names, and `dvc push` uploads this table
        wanted = read_json(paths.CORPUS_LISTING)["columns"]
        kept = {*ITEM_COLUMNS, *SPLIT_COLUMNS, *MEASURED_COLUMNS, *wanted}
        table = table[[name for name in table if name in kept]]
    write_table(paths.ITEMS, table)
    write_table(paths.ORIGINS, corpus.origins)
    if corpus.marks is not None:
        write_table(paths.MARKS, corpus.marks)
    about = {
        "data": corpus.description,
        "task": asdict(corpus.task),
        "audio": params.audio.model_dump(),
        "findings": corpus.findings,
        "corpora": corpus.names,
        "is_private": corpus.is_private,
        "warnings": [*corpus.warnings, *doubts],
    }
    corrections = list(map(asdict, corpus.corrections))
    write_json(paths.ABOUT_ITEMS, about | {"corrections": corrections})
    _print_counts(corpus)
    for doubt in doubts:
        warn(doubt)


def _print_counts(corpus: Corpus) -> None:
    items = with_named_devices(corpus.items)
    side = items.get("test_set", items["split"]).astype(object).fillna(items["split"])
    print(f"{len(items)} items of {items['patient'].nunique()} patients ({corpus.description})")
    for column, order in (("label", corpus.task.classes), ("device", sorted(set(items["device"])))):
        counts = pd.crosstab(side, items[column]).reindex(columns=order, fill_value=0)
        counts.loc["all"] = items[column].value_counts().reindex(order, fill_value=0)
        counts.insert(len(order), "all", counts.sum(axis=1), allow_duplicates=True)
        print(counts.rename_axis(index=None, columns=None).to_string(), end="\n\n", flush=True)
    if corpus.marks is not None:
        kinds = corpus.marks["is_exact"].map({True: "with exact times", False: "weak"})
        counts = pd.crosstab(kinds, corpus.marks["label"])
        print(counts.rename_axis(index=None, columns="marks").to_string(), end="\n\n", flush=True)
    if shared := on_two_sides(items, "patient", "split"):
        tested = (items["patient"].isin(shared) & items["split"].isin(["test"])).sum()
        warn(
            f"patients {listed(shared)} are on both sides of the official split "
            f"({tested} test items). split.protocol=patient_folds keeps patients apart."
        )
