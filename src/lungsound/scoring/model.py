"""Scores a saved model on a corpus, seed by seed, and finds what it has heard of that data."""

import tempfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lungsound.core.audio_store import AudioStore
from lungsound.core.errors import listed
from lungsound.core.findings import LEAKS, Finding, leak, on_corrections, on_shared_patients
from lungsound.core.items import IDENTITY_COLUMNS, UNKNOWN_DEVICE, with_named_devices
from lungsound.core.names import folded
from lungsound.core.progress import progress_bar
from lungsound.core.vocabulary import Task, map_classes
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.cutting import store_items
from lungsound.evaluation.assessment import assess
from lungsound.evaluation.params import EvaluateParams
from lungsound.inference.decoder import Decoder
from lungsound.inference.items import decoder_of, predict_items
from lungsound.inference.loading import backend_of
from lungsound.models.description import Description, MemberEntry, read_description
from lungsound.scoring.scored import (
    Part,
    Scored,
    data_label,
    default_part,
    items_of,
    needed_for,
    trivial_splits,
)
from lungsound.tasks.detection.scores import split_off_events
from lungsound.tasks.predictions import as_scored, in_classes
from lungsound.tasks.task import FOUND


class Leaks(NamedTuple):
    audit: dict[str, list[str]]
    findings: list[Finding]


def is_heard(items: pd.DataFrame, heard: Collection[str]) -> pd.Series:
    """Whether each one's recording, or a copy of it, is among those."""
    is_known = items[IDENTITY_COLUMNS].isin(list(heard)).any(axis=1)
    return is_known | items["copy_group"].isin(items.loc[is_known, "copy_group"].dropna())


def leaks_of(about: Description, items: pd.DataFrame, answers: pd.DataFrame) -> Leaks:
    """`items` may hold more than those that were scored, which `answers` has."""
    heard = items[
        is_heard(items, {identity for entry in about.members for identity in entry.heard})
    ]
    is_scored = heard["item"].isin(answers["item"])
    leaked = sorted(set(answers.loc[answers["is_leaked"], "recording"]))
    held_out = set(heard.loc[is_scored, "recording"]) - set(leaked)
    patients = sorted(set(heard.loc[~is_scored, "patient"]) & set(answers["patient"]))
    text = (
        f"The model was trained on other recordings of {len(patients)} of these patients: "
        f"{listed(patients)}."
    )
    findings = on_shared_patients(len(patients), text)
    if leaked:
        text = (
            f"This is a leak: the model was trained on {len(leaked)} of the "
            f"{answers['recording'].nunique()} recordings, so these scores are flattered: "
            f"{listed(leaked, 5)}."
        )
        findings.append(leak(f"trained on {len(leaked)} of these recordings", text))
    if held_out:
        text = (
            f"Some of the model's folds were trained on {len(held_out)} of these recordings. To "
            "avoid a leak, each was answered only by the folds that were not."
        )
        findings.append(Finding("doubt", text))
    if held_out and "random" in about.training.leaks:
        findings.append(LEAKS["random"])
    return Leaks({"recordings_trained_on": leaked, "patients_on_two_sides": patients}, findings)


@dataclass(frozen=True)
class SavedModel:
    folder: Path
    about: Description
    threshold: float | None
    trust_code: bool

    def decoder(self, entries: list[MemberEntry]) -> Decoder:
        backend = backend_of(self.folder, self.about, entries, self.trust_code)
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
        for group in _by_listeners(
            [member for member in about.members if member.seed == seed], items, known
        )
    ]
    has_folds = all(len({entry.fold for entry in entries}) == 1 for entries, _ in groups)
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
        yield [entry for entry, flag in zip(entries, flags, strict=True) if flag] or entries, rows


def score(
    folder: Path,
    corpus: Corpus,
    params: EvaluateParams,
    part: Part | None = None,
    trust_code: bool = False,
    threshold: float | None = None,
) -> Scored:
    model = SavedModel(folder, read_description(folder), threshold, trust_code)
    with tempfile.TemporaryDirectory(prefix="lungsound-score-") as name:
        return _score(model, corpus, params, part or default_part(corpus), Path(name))


def _score(
    model: SavedModel, corpus: Corpus, params: EvaluateParams, part: Part, scratch: Path
) -> Scored:
    about, corpus = model.about, needed_for(corpus, part)
    mapping = map_classes(model.decoder(about.members[:1]).task_for(corpus.task), corpus.task)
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
    items = items_of(corpus, table, mapping.task, about.audio, doubts)
    splits, trivial_fit = trivial_splits(table, rows, part)
    assessed = assess(answers, events, items, splits, store, params, part == "test")
    assessed.findings.extend([*leaks.findings, *on_corrections(assessed.corrected["test"])])
    assessed.findings.extend(_mismatches(about, corpus, rows, items.is_synthetic))
    notes = [
        f"in {mapping.task.name}" if mapping.task.name != corpus.task.name else "",
        f"threshold {model.threshold:g}" if model.threshold else "",
    ]
    data = data_label(assessed, corpus, part, *notes)
    return Scored(about, mapping, trivial_fit, answers, events, assessed, data, leaks.audit)


def _mismatches(
    about: Description, corpus: Corpus, rows: pd.DataFrame, is_synthetic: bool
) -> Iterator[Finding]:
    if about.training.synthetic and not is_synthetic:
        text = "The model was trained on synthetic data, so it knows nothing of real lungs."
        yield Finding("synthetic", text, "model trained on synthetic data")
    known = {folded(name) for entry in about.members for name in entry.devices}
    named = sorted(set(rows["device"]) - {UNKNOWN_DEVICE})
    if new := [name for name in named if folded(name) not in known]:
        yield Finding("doubt", f"No training item is from: {listed(new)}.")
    units = (about.unit, corpus.task.unit)
    if units[0] != "event" and units[1] == "event":
        yield Finding("doubt", "The model is no detector, so its events are its windows, merged.")
    elif "event" not in units and len(set(units)) > 1:
        yield Finding("doubt", "The model learnt from {}s, and is scored on {}s.".format(*units))
