"""What scoring a model and scoring a table of predictions share: the part, and the result."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from lungsound.audio.params import AudioParams
from lungsound.core.errors import InputError
from lungsound.core.items import TRAINING_PART, Items
from lungsound.core.vocabulary import ClassMapping, Task
from lungsound.corpora.corpus import Corpus
from lungsound.evaluation.assessment import Assessment, caveats_of
from lungsound.models.description import Description

Part = Literal["test", "train", "all"]
TRIVIAL_FOLDS = 5
_IN_WORDS = {"test": "", "train": "training part", "all": "all parts"}


@dataclass(frozen=True)
class Scored:
    model: Description | None  # None if other code made the predictions
    mapping: ClassMapping
    trivial_fit: str  # what the trivial predictors were fitted on
    predictions: pd.DataFrame
    events: pd.DataFrame | None  # that were found
    assessed: Assessment
    data: str  # stands beside the scores
    audit: dict[str, list[str]] | None  # None if leaks were not checked

    @property
    def details(self) -> dict[str, Any]:
        facts = {"classes": self.mapping.in_words, "audit": self.audit}
        return self.assessed.details(self.data, self.assessed.findings, **facts)

    @property
    def notes(self) -> list[str]:
        classes = [self.mapping.in_words] if self.model else []
        return [*classes, *caveats_of(self.assessed.findings)]


def default_part(corpus: Corpus) -> Part:
    return "test" if corpus.items["split"].isin(["test"]).any() or corpus.split_fault else "all"


def is_in_part(corpus: Corpus, part: Part) -> pd.Series:
    if part == "all":
        return pd.Series(True, corpus.items.index)
    if corpus.split_fault:
        raise InputError(f"{corpus.split_fault}\n  Or score all of it, with --part all.")
    is_in = corpus.items["split"].isin(TRAINING_PART if part == "train" else ["test"])
    if not is_in.any():
        raise InputError(
            f"{corpus.description} has no {part} part. Add a column split, or leave --part out."
        )
    return is_in


def needed_for(corpus: Corpus, part: Part, is_wanted: pd.Series | bool = False) -> Corpus:
    """The test part needs the training part too, for the trivial predictors and the audit."""
    is_needed = is_in_part(corpus, part) | is_wanted | (part == "test")
    return replace(corpus, items=corpus.items[is_needed].reset_index(drop=True))


def items_of(
    corpus: Corpus, table: pd.DataFrame, task: Task, audio: AudioParams, doubts: list[str]
) -> Items:
    """`table` and `doubts` are from measuring its audio."""
    return Items(
        table,
        corpus.description,
        task,
        audio.model_dump(),
        [*corpus.warnings, *doubts],
        corpus.marks,
        corpus.corrections,
        corpus.findings,
        corpus.names,
    )


def trivial_splits(table: pd.DataFrame, rows: pd.DataFrame, part: Part) -> tuple[pd.DataFrame, str]:
    """What the trivial predictors of `rows` are fitted on, as splits and in words."""
    if part == "test" and table["split"].isin(["train"]).any():
        return table.assign(fold=0, role=table["split"]), "this data's training part"
    rows = table.loc[rows.index]
    folds = pd.factorize(rows["patient"], sort=True)[0] % TRIVIAL_FOLDS
    if folds.any():
        parts = [
            rows.assign(fold=n, role=np.where(folds == n, "test", "train")) for n in set(folds)
        ]
    else:  # one patient
        parts = [rows.assign(fold=0, role=role) for role in ("train", "test")]
    return pd.concat(parts), "the other patients, in folds"


def data_label(assessed: Assessment, corpus: Corpus, part: Part, *notes: str) -> str:
    of_part = _IN_WORDS[part] if corpus.items["split"].notna().any() else ""
    return assessed.label("; ".join(filter(None, [corpus.description, of_part, *notes])))
