"""A saved model's predictions, seed by seed as the pipeline makes them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lungsound.core.progress import progress_bar
from lungsound.core.store import AudioStore
from lungsound.core.task import Task
from lungsound.inference.decoder import Decoder
from lungsound.inference.items import decoder_of, predict_items
from lungsound.models.description import Description, MemberEntry
from lungsound.models.saved import load_backend
from lungsound.scoring.leaks import is_heard


@dataclass(frozen=True)
class SavedModel:
    folder: Path
    about: Description
    threshold: float | None
    trust_code: bool

    def decoder(self, entries: list[MemberEntry]) -> Decoder:
        backend = load_backend(self.folder, self.about, entries, self.trust_code)
        return decoder_of(backend, self.threshold)


def predictions_of(
    model: SavedModel, items: pd.DataFrame, known: pd.DataFrame, store: AudioStore, data: Task
) -> pd.DataFrame:
    """With a column `is_leaked`, where every fold that answers was trained on the recording.

    `known` has the items, and any others that may be copies of them.
    """
    about = model.about
    groups = [
        group
        for seed in dict.fromkeys(entry.seed for entry in about.members)
        for group in _by_listeners([own for own in about.members if own.seed == seed], items, known)
    ]
    has_folds = all(len({own.fold for own in entries}) == 1 for entries, _ in groups)
    tables = []
    with progress_bar("score", sum(len(rows) for _, rows in groups), unit="item") as bar:
        for entries, rows in groups:
            rows = rows.assign(seed=entries[0].seed, fold=entries[0].fold if has_folds else 0)
            is_leaked = is_heard(known, entries[0].heard)[rows.index]
            answers = predict_items(model.decoder(entries), rows, store, data)
            tables.append(answers.assign(is_leaked=is_leaked))
            bar.update(len(rows))
    return pd.concat(tables).rename_axis("row").sort_values(["seed", "fold", "row"])


def _by_listeners(
    entries: list[MemberEntry], items: pd.DataFrame, known: pd.DataFrame
) -> Iterator[tuple[list[MemberEntry], pd.DataFrame]]:
    """A recording is answered by the folds that were not trained on it, or else by all."""
    is_new = [~is_heard(known, entry.heard)[items.index] for entry in entries]
    for flags, rows in items.groupby(is_new):
        yield [own for own, flag in zip(entries, flags, strict=True) if flag] or entries, rows
