"""Makes the waveform copies of every item that some fold trains on."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lungsound.core import paths
from lungsound.core.audio_store import AudioStore, write_store
from lungsound.core.items import Items, read_items
from lungsound.core.params_file import read_params
from lungsound.core.progress import progress_bar
from lungsound.core.schema import Selection
from lungsound.core.splits import items_in
from lungsound.core.tables import read_table, write_table
from lungsound.pipeline.augment.copies import make_copies, resolve_classes, warm_up
from lungsound.pipeline.augment.params import CopyParams


class Params(Selection):
    augment: CopyParams


def main() -> None:
    params, items = read_params(Params).augment, read_items()
    wanted = _wanted(items, read_table(paths.SPLITS), params)
    warm_up(items.rate, params, wanted["stretch"].any())
    store = AudioStore(paths.CYCLES)
    rows: list[tuple[int, str, str, int]] = []

    def copies() -> Iterator[np.ndarray]:
        count = 0
        with progress_bar("augment", wanted.index.nunique(), unit="item") as bar:
            for _, uses in wanted.groupby(level=0):
                item, clip = uses["item"].iloc[0], store[uses.index[0]]
                for kind, audio in make_copies(
                    clip, item, items.rate, params, uses["stretch"].any()
                ):
                    takers = uses[uses["stretch"]] if kind.startswith("stretch") else uses
                    rows.extend((count, item, kind, fold) for fold in takers["fold"])
                    count += 1
                    yield audio
                bar.update()

    write_store(paths.AUGMENT, copies())
    table = pd.DataFrame(rows, columns=["copy", "item", "kind", "fold"])
    write_table(paths.COPIES, table)
    print(f"Made {table['copy'].nunique()} augmented copies of training items.")


def _wanted(items: Items, splits: pd.DataFrame, params: CopyParams) -> pd.DataFrame:
    """A row per training item and fold, saying whether that fold stretches it."""
    parts = []
    for fold in splits["fold"].unique():
        training = items_in(items.table, splits, fold, "train")
        key, labels = "augment.stretch.classes", training["label"]
        stretched = resolve_classes(params.stretch.classes, items.task, labels, key)
        if stretched:
            print(f"fold {fold}: each item of {', '.join(stretched)} gets a time-stretched copy")
        parts.append(training[["item"]].assign(fold=fold, stretch=labels.isin(stretched)))
    return pd.concat(parts)
