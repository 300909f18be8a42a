"""Writes what the train stage's jobs found: the model, the predictions and the curves."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core import paths
from lungsound.core.audio_store import AudioStore
from lungsound.core.files import read_json, write_json
from lungsound.core.findings import label_of_run, on_run
from lungsound.core.items import UNLABELLED
from lungsound.core.splits import patients_on_two_sides
from lungsound.core.tables import write_table
from lungsound.features.spectra import relative_db
from lungsound.inference.items import decoder_of, predict_items
from lungsound.models.description import (
    Blueprint,
    Description,
    MemberEntry,
    Scores,
    Training,
    write_description,
)
from lungsound.nn.backend import TorchBackend, save_code, save_weights
from lungsound.nn.member import Member
from lungsound.nn.network import read_checkpoint
from lungsound.pipeline.train.checkpoints import State, read_state
from lungsound.pipeline.train.folds import Folds
from lungsound.pipeline.train.job import Job
from lungsound.tasks.detection.scores import mean_event_scores, split_off_events, with_counts
from lungsound.tasks.predictions import as_scored, judged
from lungsound.tasks.scores import mean_scores
from lungsound.tasks.task import FOUND


def answers_before(model: Description, file: Path, code: Path | None, folds: Folds) -> pd.DataFrame:
    """In its own classes. `code` is the project's, so none that came with the model is run."""
    member = Member(model, model.members[0].devices, code).eval()
    member.load_state_dict(read_checkpoint(file))
    member.rules = model.members[0].rules or member.rules
    tested = (folds.rows(fold, "test").assign(seed=0, fold=fold) for fold in folds.tested)
    decoder, store = decoder_of(TorchBackend([member])), AudioStore(paths.CYCLES)
    answers = pd.concat(predict_items(decoder, rows, store, folds.items.task) for rows in tested)
    return answers.drop(columns=FOUND, errors="ignore")


def gather(jobs: list[Job], folds: Folds, training: Training, inherited: frozenset[str]) -> None:
    """In the order of the seeds and folds, whichever finished first."""
    members: list[MemberEntry] = []
    predictions, curves, kept_epochs, machines, seconds = [], [], [], [], 0.0
    roles_heard = [
        "train",
        "validation",
        UNLABELLED,
        *(["test"] if training.select == "test" else []),
    ]
    blueprint, keep = jobs[0].blueprint, jobs[0].params.model.keep
    task = blueprint.task
    corrected = folds.items.corrected_among(folds.splits.query("role == 'test'")["item"])
    run, shared = training.model_dump(), len(patients_on_two_sides(folds.splits))
    data = label_of_run(run, on_run(run, shared, corrected))
    data += "; scored before it was refitted on all patients" if keep == "refit" else ""
    for job in sorted(jobs, key=lambda job: job.fold not in folds.tested):
        result, names = read_state(job.result), {"seed": job.seed, "fold": job.fold}
        job.result.unlink()
        if is_tested := job.fold in folds.tested:
            rows = folds.rows(job.fold, "test").assign(**names)
            answers = result["predicted"].numpy(), result["probabilities"].numpy()
            predictions.append(
                task.table(rows, *answers, result["reasons"], events=result["events"])
            )
        curves += [names | point for point in result["curve"]]
        kept_epochs.append(sorted(member["epoch"] for member in result["members"]))
        machines.append(result["machine"])
        seconds += result["seconds"]
        if job is jobs[0]:
            np.save(paths.FEATURES, result["features"].float().numpy())
        if {"all": True, "first": job is jobs[0], "refit": not is_tested}[keep]:
            heard = sorted(inherited | folds.identities(job.fold, *roles_heard))
            scores = _scores(predictions[-1] if is_tested else pd.concat(predictions), folds, data)
            members += _saved(
                job.result.stem, result["members"], names | {"scores": scores, "heard": heard}
            )
    description = Description(
        **dict(blueprint),
        training=training,
        scores=_scores(pd.concat(predictions[:1] if keep == "first" else predictions), folds, data),
        **_typical_sound(folds, blueprint),
        code=save_code(paths.MODEL, blueprint, jobs[0].custom_code),
        members=members,
    )
    write_description(paths.MODEL, description)
    table = as_scored(pd.concat(predictions), folds.items.is_private)
    if FOUND in table:
        table, events = split_off_events(table)
        write_table(paths.FOUND, events)
    write_table(paths.PREDICTIONS, table)
    write_table(paths.CURVES, pd.DataFrame(curves).round(5))
    totals = {"kept_epochs": kept_epochs, "seconds": round(seconds, 1)}
    adapted = {"source_task": asdict(jobs[0].source_task)} if jobs[0].source_task else {}
    write_json(paths.RUN, run | _merged(machines) | totals | adapted)


def _saved(name: str, snapshots: list[State], shared: dict[str, Any]) -> Iterator[MemberEntry]:
    for snapshot in snapshots:
        stem = name if len(snapshots) == 1 else f"{name}-epoch{snapshot['epoch']}"
        file = save_weights(paths.MODEL, stem, snapshot.pop("weights"))
        yield MemberEntry.model_validate({"name": name} | file | snapshot | shared)


def _scores(predictions: pd.DataFrame, folds: Folds, data: str) -> Scores:
    predictions = judged(as_scored(predictions, folds.items.is_private))
    if predictions.empty:
        return Scores(data=data, items=0, patients=0, values={})
    values = mean_scores(predictions, folds.items.task)
    if (marks := folds.items.marks) is not None:
        values |= mean_event_scores(with_counts(*split_off_events(predictions), marks))
    return Scores(
        data=data,
        items=predictions["item"].nunique(),
        patients=predictions["patient"].nunique(),
        values=values,
    )


def _typical_sound(folds: Folds, blueprint: Blueprint) -> dict[str, Any]:
    rows = pd.concat(folds.rows(fold, "train") for fold in folds.numbers)
    spectra = [
        relative_db(np.array(spectrum), blueprint.frontend, blueprint.audio)
        for fold in read_json(paths.CALIBRATION)["folds"]
        for spectrum in fold["spectra"].values()
    ]
    return {
        "item_seconds": round(float((rows["end"] - rows["start"]).median()), 3),
        "spectrum_db": np.min(spectra, axis=0).round(1).tolist(),
    }


def _merged(values: list[Any]) -> Any:
    """What the jobs ran on. Where they differ, all the values."""
    if isinstance(values[0], dict):
        return {key: _merged([value[key] for value in values]) for key in values[0]}
    distinct = list(dict.fromkeys(values))
    return distinct[0] if len(distinct) == 1 else "; ".join(map(str, distinct))
