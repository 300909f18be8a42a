"""Scores predictions that other code made, and audits the list of what that code trained on."""

import hashlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from lungsound import __version__
from lungsound.audio.params import AudioParams
from lungsound.core.audio_store import AudioStore
from lungsound.core.errors import InputError, listed
from lungsound.core.files import read_json, write_json
from lungsound.core.findings import (
    FEW_COPIES,
    LEAKS,
    Finding,
    leak,
    on_copies,
    on_corrections,
    on_shared_patients,
)
from lungsound.core.items import MEASURED_COLUMNS, with_named_devices
from lungsound.core.params_file import nested
from lungsound.core.splits import copied_test_recordings, in_two_roles, on_two_sides
from lungsound.core.vocabulary import map_classes
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.cutting import store_items
from lungsound.corpora.source import stamp_of
from lungsound.evaluation.assessment import assess
from lungsound.evaluation.audit import audit, doubts_on
from lungsound.evaluation.params import EvaluateParams
from lungsound.recipes.book import default_values
from lungsound.scoring.answers import (
    classified,
    detected,
    findings_on,
    named_rows,
    with_sounds_named,
)
from lungsound.scoring.params import cache_folder
from lungsound.scoring.scored import (
    Part,
    Scored,
    data_label,
    default_part,
    is_in_part,
    items_of,
    needed_for,
    trivial_splits,
)
from lungsound.scoring.submission import EXAMPLES, Submission

_UNCHECKED = Finding(
    "doubt",
    "Leaks were not checked, because no list of the training items was given.",
    "leaks not checked",
)


def score_predictions(
    given: Submission,
    corpus: Corpus,
    params: EvaluateParams,
    part: Part | None = None,
    training: Submission | None = None,
) -> Scored:
    part, task = part or default_part(corpus), with_sounds_named(corpus.task, given)
    is_in, ids = is_in_part(corpus, part), corpus.items["item"]
    named = named_rows(given, corpus, is_in)
    learnt = _learnt(training, given, named, corpus) if training else None
    is_scored = is_in
    if learnt is not None and part != "test":  # a split of the user's own
        is_scored = is_in & (ids.isin(named["item"]) | ~ids.isin(_in_every_run(learnt)))
    if task.detects:
        tables = [given, training] if training and "fold" in given.table else [given]
        has_folds = any(table.numbers("fold").nunique() > 1 for table in tables)
        answers, events = detected(given, named, corpus.items[is_scored], task, has_folds)
    else:
        answers, events = classified(given, named, corpus.items[is_scored], task), None

    corpus = needed_for(corpus, part, learnt is not None and ids.isin(learnt["item"]))
    audio = AudioParams(**nested(default_values())["audio"])
    with tempfile.TemporaryDirectory(prefix="lungsound-score-") as scratch:
        table, doubts = _measured(corpus, audio, Path(scratch))
        rows, checks, leaks = table[table["item"].isin(answers["item"])], None, [_UNCHECKED]
        splits, trivial_fit = trivial_splits(table, rows, part)
        if learnt is not None:
            own = _splits(learnt, answers, table)
            checks = audit(own, task) | {"recordings_trained_on": in_two_roles(own, "recording")}
            leaks = [*_leaks(checks, own, corpus, part), *doubts_on(checks, own)]
            if part != "test":
                splits = own[own["seed"] == own["seed"].iloc[0]].drop(columns="seed")
                trivial_fit = "the listed training items"
        store = AudioStore(Path(scratch), is_mapped=False) if task.detects else None
        items = items_of(corpus, table, task, audio, doubts)
        assessed = assess(answers, events, items, splits, store, params, part == "test")
    assessed.summary["not_judged"]["percent"] = None  # nothing here asked what `predict` judges
    assessed.findings.extend([*leaks, *on_corrections(assessed.corrected["test"])])
    assessed.findings.extend(findings_on(given, named, answers, task))
    held_out = f"own split, with {len(rows)} of {is_in.sum()} items held out"
    data = data_label(assessed, corpus, part, held_out if len(rows) < is_in.sum() else "")
    mapping = map_classes(task, task)
    return Scored(None, mapping, trivial_fit, answers, events, assessed, data, checks)


def _measured(corpus: Corpus, audio: AudioParams, scratch: Path) -> tuple[pd.DataFrame, list[str]]:
    """The items with their loudness and checksums, for which audio is decoded once and no more.

    Only detection needs the sound itself, for its energy detector and its figure.
    """
    files = [(path.absolute(), stamp_of(path)) for path in corpus.audio.values()]
    places = corpus.items.filter(
        ["recording", "channel", "start", "end", "patient", "split", "fold"]
    )
    key = hashlib.sha256(repr((__version__, audio, files, places.to_csv())).encode()).hexdigest()
    memo = cache_folder() / "measured" / f"{key[:32]}.json"
    if memo.is_file() and not corpus.task.detects:
        kept = read_json(memo)
        table, doubts = corpus.items.join(pd.DataFrame(kept["columns"])), kept["doubts"]
    else:
        table, doubts = store_items(corpus, audio, scratch)
        measured = table[list(MEASURED_COLUMNS)].astype(object)
        columns = measured.where(measured.notna(), None).to_dict("list")
        write_json(memo, {"columns": columns, "doubts": doubts})
    return with_named_devices(table), doubts


def _learnt(
    training: Submission, given: Submission, named: pd.DataFrame, corpus: Corpus
) -> pd.DataFrame:
    """`item`, and `seed` or `fold` where both tables tell runs apart by it."""
    runs = [name for name in ("seed", "fold") if name in training.table and name in given.table]
    ids = training.items(corpus, has_times=not corpus.task.detects)
    numbers = {name: training.numbers(name)[ids.index].to_numpy() for name in runs}
    given.stop_at_faults()
    training.stop_at_faults()
    learnt = pd.DataFrame({"item": ids.to_numpy(), **numbers}).drop_duplicates()
    asked, listed_runs = ({*rows[runs].itertuples(False, "Run")} for rows in (named, learnt))
    if lacking := sorted(asked - listed_runs):
        names = [" ".join(f"{k} {v}" for k, v in zip(runs, run, strict=True)) for run in lacking]
        raise InputError(f"{training.name} lists no item for {listed(names, EXAMPLES)}.")
    return learnt[learnt["seed"].isin(named["seed"])] if "seed" in learnt else learnt


def _in_every_run(learnt: pd.DataFrame) -> pd.Index:
    """Those that need no prediction. In a cross-validation there are none."""
    runs = len(learnt.assign(item=0).drop_duplicates())
    return (counts := learnt["item"].value_counts()).index[counts == runs]


def _splits(learnt: pd.DataFrame, answers: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The items' columns with `seed` and `role`, and a `fold` for each run that was listed."""
    runs = [name for name in ("seed", "fold") if name in learnt]
    tested = answers[["item", *runs]].drop_duplicates()
    both = pd.concat([learnt.assign(role="train"), tested.assign(role="test")])
    both = both.reindex(columns=["item", "seed", "fold", "role"], fill_value=0)
    if both["seed"].nunique() > 1:
        both["fold"] = both.groupby(["seed", "fold"]).ngroup()
    return both.merge(table.drop(columns=["seed", "fold", "role"], errors="ignore"), on="item")


def _leaks(
    checks: dict[str, list[str]], splits: pd.DataFrame, corpus: Corpus, part: Part
) -> Iterator[Finding]:
    """On the test part, patients whom the data's own split shares are no fault of this training."""
    is_test = corpus.items["split"].isin(["test"]) & (part == "test")
    excused = on_two_sides(corpus.items.assign(is_test=is_test), "patient", "is_test")
    patients, tested = checks["patients_on_two_sides"], splits[splits["role"] == "test"]
    shared = {
        "item": in_two_roles(splits, "item"),
        "recording": checks["recordings_trained_on"],
        "patient": sorted(set(patients) - set(excused)),
    }
    if unit := next(filter(shared.get, shared), None):
        count = f"{len(shared[unit])} of the {tested[unit].nunique()} {unit}s"
        text = (
            f"This is a leak: {count} that are scored are among the training items too, so these "
            f"scores are flattered: {listed(shared[unit], EXAMPLES)}."
        )
        yield leak(f"trained on {count}", text)
    yield from on_shared_patients(len(patients))
    copies = len(copied_test_recordings(splits))
    if copies > (0 if corpus.is_private else FEW_COPIES * tested["recording"].nunique()):
        yield LEAKS["copies"]
    yield from on_copies(copies)
