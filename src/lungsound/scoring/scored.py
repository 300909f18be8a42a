"""Scores a saved model on a corpus, and finds what the model has heard of it."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError, listed
from lungsound.core.items import TRAINING_PART, UNKNOWN_DEVICE, Items, with_named_devices
from lungsound.core.leaks import CORRECTED, corrected_marks
from lungsound.core.names import folded
from lungsound.core.store import AudioStore
from lungsound.core.vocabulary import Meeting, meet
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.cutting import store_items
from lungsound.evaluation.assessment import assess, caveats_on, with_facts
from lungsound.evaluation.event_figure import events_plot
from lungsound.evaluation.events import with_event_scores
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.saving import Plot
from lungsound.evaluation.summary import headline
from lungsound.models.description import Description, read_description
from lungsound.scoring.answers import predictions_of
from lungsound.scoring.leaks import leaks_of
from lungsound.scoring.ways import answerer, answering_task
from lungsound.tasks.classification import FOUND
from lungsound.tasks.detection.scores import split_off_events
from lungsound.tasks.renaming import in_classes

Part = Literal["test", "train", "all"]
TRIVIAL_FOLDS = 5
_IN_WORDS = {"test": "", "train": "training part", "all": "all parts"}


@dataclass(frozen=True)
class Scored:
    model: Description
    meeting: Meeting
    trivial_fit: str  # what the trivial predictors were fitted on
    predictions: pd.DataFrame
    data: str  # stands beside the scores
    caveats: list[str]
    findings: dict[str, list[str]]
    summary: dict[str, Any]
    events: pd.DataFrame | None  # that were found
    events_plot: Plot | None
    items: Items
    leaks: list[str]  # among the caveats

    @property
    def scores(self) -> dict[str, Any]:
        """As scores.json has them."""
        return headline(self.summary) | {"data": self.data}

    @property
    def details(self) -> dict[str, Any]:
        about = {
            "data": self.data,
            "task": self.meeting.task.name,
            "classes": self.meeting.in_words,
        }
        return about | {"caveats": self.caveats, "audit": self.findings} | self.summary


def score(
    folder: Path,
    corpus: Corpus,
    params: EvaluateParams,
    part: Part | None = None,
    trust_code: bool = False,
) -> Scored:
    """Without a `part`, it is the test part if the corpus has one, and else all of it."""
    with tempfile.TemporaryDirectory(prefix="lungsound-score-") as name:
        return _score(folder, corpus, params, part, trust_code, Path(name))


def _score(
    folder: Path,
    corpus: Corpus,
    params: EvaluateParams,
    part: Part | None,
    trust_code: bool,
    scratch: Path,
) -> Scored:
    about, split = read_description(folder), corpus.items["split"]
    part = part or ("test" if split.isin(["test"]).any() or corpus.split_fault else "all")
    meeting = meet(answering_task(about, corpus.task), corpus.task)
    corpus = _needed_for(corpus, part)
    table, doubts = store_items(corpus, about.audio, scratch)
    table, store = with_named_devices(table), AudioStore(scratch, is_mapped=False)
    rows = table[table["split"].isin(["test"])] if part == "test" else table
    with answerer(about, corpus, store) as answer:
        answers = predictions_of(folder, about, rows, table, answer, trust_code)
    leaks = leaks_of(about, table, answers)
    answers, events = answers.drop(columns="is_leaked"), None
    if FOUND in answers:
        answers, events = split_off_events(answers)
    answers = in_classes(answers, meeting.task, meeting.of_data, meeting.of_model)

    table = table.assign(label=table["label"].map(meeting.of_data))
    warnings = [*corpus.warnings, *doubts]
    audio = about.audio.model_dump()
    items = Items(
        table, corpus.description, meeting.task, audio, warnings, corpus.marks, corpus.corrections
    )
    predictions = with_facts(answers, table, has_test_sets=part == "test")
    has_training = part == "test" and split.isin(["train"]).any()
    splits = table.assign(fold=0, role=split) if has_training else _in_folds(table.loc[rows.index])
    summary = assess(predictions, items, splits, params)
    picture = None
    if corpus.task.detects and events is not None:
        summary = with_event_scores(summary, predictions, events, items, splits, store, params)
        picture = events_plot(predictions, events, items, store, params.seed)
    is_toy = about.training.synthetic and not items.is_synthetic
    corrected = items.corrected_among(answers["item"])
    flattery = leaks.caveats + [CORRECTED] * bool(corrected)
    marks = [
        corpus.description,
        _IN_WORDS[part] * bool(split.notna().any()),
        f"in {meeting.task.name}" * (meeting.task.name != corpus.task.name),
        "model trained on synthetic data" * is_toy,
        *leaks.marks,
        *corrected_marks(corrected),
    ]
    findings = [*leaks.notes, *_mismatches(about, corpus, rows, is_toy)]
    return Scored(
        model=about,
        meeting=meeting,
        trivial_fit="this data's training part" if has_training else "the other patients, in folds",
        predictions=answers,
        data="; ".join(filter(None, marks)),
        caveats=caveats_on(summary, items, flattery, findings),
        findings=leaks.findings,
        summary=summary,
        events=events,
        events_plot=picture,
        items=items,
        leaks=flattery,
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
    about: Description, corpus: Corpus, rows: pd.DataFrame, is_toy: bool
) -> Iterator[str]:
    if is_toy:
        yield "The model was trained on synthetic data, so it knows nothing of real lungs."
    known = {folded(name) for entry in about.members for name in entry.devices}
    named = sorted(set(rows["device"]) - {UNKNOWN_DEVICE})
    if new := [name for name in named if folded(name) not in known]:
        yield f"No training item is from: {listed(new)}."
    if corpus.task.detects and not about.task.detects:
        yield "The model is no detector, so its events are its sliding windows, merged."
    elif about.unit != corpus.task.unit and not about.task.detects:
        yield f"The model learnt from {about.unit}s, and is scored on {corpus.task.unit}s."
