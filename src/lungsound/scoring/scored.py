"""Scores a saved model on a corpus, and finds what the model has heard of it."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from lungsound.core.audio_store import AudioStore
from lungsound.core.errors import InputError, listed
from lungsound.core.findings import Finding, on_corrections
from lungsound.core.items import (
    PROPOSED_BY,
    TRAINING_PART,
    UNKNOWN_DEVICE,
    Items,
    with_named_devices,
)
from lungsound.core.names import folded
from lungsound.core.vocabulary import ClassMapping, map_classes
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.cutting import store_items
from lungsound.evaluation.assessment import Assessment, assess
from lungsound.evaluation.params import EvaluateParams
from lungsound.models.description import Description, read_description
from lungsound.scoring.answers import SavedModel, leaks_of, predictions_of
from lungsound.tasks.detection.scores import split_off_events
from lungsound.tasks.predictions import as_scored, in_classes
from lungsound.tasks.task import FOUND

Part = Literal["test", "train", "all"]
TRIVIAL_FOLDS = 5
_IN_WORDS = {"test": "", "train": "training part", "all": "all parts"}


@dataclass(frozen=True)
class Scored:
    model: Description
    mapping: ClassMapping
    trivial_fit: str  # what the trivial predictors were fitted on
    predictions: pd.DataFrame
    events: pd.DataFrame | None  # that were found
    assessed: Assessment
    data: str  # stands beside the scores
    audit: dict[str, list[str]]

    @property
    def details(self) -> dict[str, Any]:
        facts = {"classes": self.mapping.in_words, "audit": self.audit}
        return self.assessed.details(self.data, self.assessed.findings, **facts)


def score(
    folder: Path,
    corpus: Corpus,
    params: EvaluateParams,
    part: Part | None = None,
    trust_code: bool = False,
    threshold: float | None = None,
) -> Scored:
    """Without a `part`, it is the test part if the corpus has one, and else all of it."""
    model = SavedModel(folder, read_description(folder), threshold, trust_code)
    has_test = corpus.items["split"].isin(["test"]).any() or corpus.split_fault
    with tempfile.TemporaryDirectory(prefix="lungsound-score-") as name:
        return _score(model, corpus, params, part or ("test" if has_test else "all"), Path(name))


def _score(
    model: SavedModel, corpus: Corpus, params: EvaluateParams, part: Part, scratch: Path
) -> Scored:
    about, split = model.about, corpus.items["split"]
    mapping = map_classes(model.decoder(about.members[:1]).task_for(corpus.task), corpus.task)
    corpus = _needed_for(corpus, part)
    table, doubts = store_items(corpus, about.audio, scratch)
    table, store = with_named_devices(table), AudioStore(scratch, is_mapped=False)
    rows = table[table["split"].isin(["test"])] if part == "test" else table
    answers = predictions_of(model, rows, table, store, corpus.task)
    leaks = leaks_of(about, table, answers)
    answers = in_classes(answers, mapping.task, mapping.of_data, mapping.of_model)
    answers, events = as_scored(answers.drop(columns="is_leaked"), corpus.is_private), None
    answers["reason"] = answers.pop("reason")  # last, as in the pipeline's table
    if FOUND in answers:
        answers, events = split_off_events(answers)

    table = table.assign(label=table["label"].map(mapping.of_data))
    items = Items(
        table,
        corpus.description,
        mapping.task,
        about.audio.model_dump(),
        [*corpus.warnings, *doubts],
        corpus.marks,
        corpus.corrections,
        corpus.findings,
        corpus.names,
    )
    has_training = part == "test" and split.isin(["train"]).any()
    splits = table.assign(fold=0, role=split) if has_training else _in_folds(table.loc[rows.index])
    assessed = assess(answers, events, items, splits, store, params, part == "test")
    assessed.findings.extend(leaks.findings + on_corrections(assessed.corrected["test"]))
    assessed.findings.extend(_mismatches(about, corpus, rows, items.is_synthetic))
    opening = [
        corpus.description,
        _IN_WORDS[part] if split.notna().any() else "",
        f"in {mapping.task.name}" if mapping.task.name != corpus.task.name else "",
        f"threshold {model.threshold:g}" if model.threshold else "",
    ]
    return Scored(
        model=about,
        mapping=mapping,
        trivial_fit="this data's training part" if has_training else "the other patients, in folds",
        predictions=answers,
        events=events,
        assessed=assessed,
        data=assessed.label("; ".join(filter(None, opening))),
        audit=leaks.audit,
    )


def _needed_for(corpus: Corpus, part: Part) -> Corpus:
    """The test part needs the training part too, for the trivial predictors and the audit."""
    if part == "all":
        return corpus
    if corpus.split_fault:
        raise InputError(f"{corpus.split_fault}\n  Or score all of it, with --part all.")
    is_in = corpus.items["split"].isin(TRAINING_PART if part == "train" else ["test"])
    if not is_in.any():
        raise InputError(
            f"{corpus.description} has no {part} part. Add a column split, or leave --part out."
        )
    if part == "test":
        return corpus
    return replace(corpus, items=corpus.items[is_in].reset_index(drop=True))


def _in_folds(table: pd.DataFrame) -> pd.DataFrame:
    """For trivial predictors that have no training part to be fitted on."""
    folds = pd.factorize(table["patient"], sort=True)[0] % TRIVIAL_FOLDS
    if not folds.any():  # one patient
        return pd.concat(table.assign(fold=0, role=role) for role in ("train", "test"))
    return pd.concat(
        table.assign(fold=fold, role=np.where(folds == fold, "test", "train"))
        for fold in set(folds)
    )


def _mismatches(
    about: Description, corpus: Corpus, rows: pd.DataFrame, is_synthetic: bool
) -> Iterator[Finding]:
    if about.training.synthetic and not is_synthetic:
        text = "The model was trained on synthetic data, so it knows nothing of real lungs."
        yield Finding("synthetic", text, "model trained on synthetic data")
    if PROPOSED_BY in rows and rows[PROPOSED_BY].notna().any():
        text = "The labels were made while a model's answers showed, which flatters that model."
        yield Finding("doubt", text, "labels checked from a model's answers")
    known = {folded(name) for entry in about.members for name in entry.devices}
    named = sorted(set(rows["device"]) - {UNKNOWN_DEVICE})
    if new := [name for name in named if folded(name) not in known]:
        yield Finding("doubt", f"No training item is from: {listed(new)}.")
    units = (about.unit, corpus.task.unit)
    if units[0] != "event" and units[1] == "event":
        yield Finding("doubt", "The model is no detector, so its events are its windows, merged.")
    elif "event" not in units and len(set(units)) > 1:
        yield Finding("doubt", "The model learnt from {}s, and is scored on {}s.".format(*units))
