"""The predictions or events in a submission, checked against the corpus and made whole."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError, listed
from lungsound.core.findings import Finding
from lungsound.core.names import folded
from lungsound.core.tables import unmarked
from lungsound.core.vocabulary import (
    ABNORMAL,
    DETECTION,
    EVENTS,
    NORMAL,
    OWN_LABELS,
    SOUNDS,
    Task,
    is_any_sound,
    sound_of,
)
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.tasks import class_of
from lungsound.evaluation.levels import IS_FINAL, has_probabilities, probabilities_of
from lungsound.scoring.submission import EXAMPLES, Submission
from lungsound.tables import cells
from lungsound.tables.header import positions_of

SUM_TOLERANCE = 0.05  # seven probabilities that were rounded to two decimals
_KNOWN = ["item", "recording", "channel", "patient", "start", "end", "label"]
_OF_EVENTS = [*_KNOWN[:4], "seed", "fold", "start", "end", "predicted", "probability"]


def named_rows(given: Submission, corpus: Corpus, is_in_part: pd.Series) -> pd.DataFrame:
    """`item, seed, fold` by row, for the rows that name one item of the part."""
    ids = given.items(corpus, has_times=not corpus.task.detects)
    if (is_vague := ids.index.duplicated(keep=False)).any():
        rows = ids.index[is_vague].unique()
        remedy = "Give each row an item, or a channel, a start and an end."
        given.blame(given.table["audio"][rows], f"fit several items of {corpus.task.name}", remedy)
    is_scored = ids.isin(corpus.items["item"][is_in_part]).to_numpy()
    remedy = "Leave them out, or choose another part."
    given.blame(ids[~is_vague & ~is_scored], "name items outside the part that is scored", remedy)
    ids = ids[~is_vague & is_scored]
    runs = pd.DataFrame({name: given.numbers(name) for name in ("seed", "fold")})
    return runs.loc[ids.index].assign(item=ids)


def classified(
    given: Submission, named: pd.DataFrame, items: pd.DataFrame, task: Task
) -> pd.DataFrame:
    """The rows of predictions.csv. Each seed must answer each of `items` once."""
    texts = given.table[given.require("predicted")]
    fault = f"predict none of {task.name}'s classes ({listed(task.classes, 20)})"
    answers = named.assign(predicted=given.parsed(texts, partial(_class_named, task), fault))
    answers = answers.join(_probabilities(given, task))
    remedy = "If they are of several runs, number those in a column seed."
    given.blame(named["item"][named.duplicated(["seed", "item"])], "repeat an item", remedy)
    for seed in sorted(set(named["seed"]) or {0}):
        is_answered = items["item"].isin(named["item"][named["seed"] == seed])
        if missing := items["item"][~is_answered].tolist():
            whose = f" from seed {seed}" if "seed" in given.table else ""
            given.complain(
                f"{given.name}: {len(missing)} of the {len(items)} items have no "
                f"prediction{whose}: {listed(missing, EXAMPLES)}. A partial score could flatter."
            )
    given.stop_at_faults()
    return _in_order(items[_KNOWN].merge(answers, on="item"), task)


def _in_order(rows: pd.DataFrame, task: Task) -> pd.DataFrame:
    columns = [*_KNOWN[:-1], "seed", "fold", "label", "predicted"]
    rows = rows.reindex(columns=[*columns, *(f"p_{name}" for name in task.classes)])
    rows = rows.assign(reason=None).sort_values(["seed", "fold"], kind="stable")
    return rows if _is_likeliest(rows, task).all() else rows.assign(**{IS_FINAL: True})


def _is_likeliest(rows: pd.DataFrame, task: Task) -> np.ndarray:
    shares, answers = (
        probabilities_of(rows, task),
        pd.Index(task.classes).get_indexer(rows["predicted"]),
    )
    return shares[range(len(rows)), answers] >= shares.max(axis=1) - 1e-6


def with_sounds_named(task: Task, given: Submission) -> Task:
    """A user's table need not hold every sound that a model can name, nor any."""
    if task.name != OWN_LABELS or not all(map(sound_of, task.abnormal)):
        return task
    columns = [h[2:] for h in given.sheet.other_headings if folded(h).startswith("p_")]
    named = {folded(text): text for text in [*columns, *given.table.get("predicted", ())]}
    known = set(map(folded, task.classes))
    new = [
        text
        for key, text in named.items()
        if key not in known and (sound_of(key) or is_any_sound(key))
    ]
    if twins := [text for text in new if sound_of(text) in map(sound_of, task.abnormal)]:
        raise InputError(
            f"{given.name} has {listed(twins)}, but the data's labels are "
            f"{listed(task.classes)}. Spell them alike."
        )
    classes = (*task.classes, *new)
    return replace(task, classes=classes if len(classes) > 1 else (*classes, ABNORMAL))


def _class_named(task: Task, text: str) -> str:
    spelt = {folded(name): name for name in task.classes}
    if name := spelt.get(folded(unmarked(text))) or (task.classes == SOUNDS and sound_of(text)):
        return name
    raise ValueError


def _probability(text: str) -> float:
    if not 0 <= (value := cells.parse_number(text, "")) <= 1 + 1e-6:
        raise ValueError
    return min(value, 1)


def _probabilities(given: Submission, task: Task) -> pd.DataFrame:
    """Of all classes or of none. Of two classes, one is enough."""
    headings, columns = given.sheet.other_headings, [f"p_{name}" for name in task.classes]
    found = pd.DataFrame(index=given.table.index)
    for column in columns:
        if len(places := positions_of(column, headings)) > 1:
            raise InputError(f"{given.name} has the column {column} twice.")
        texts = pd.Series([row.others[n] for n in places for row in given.sheet.rows], dtype=str)
        if texts.any():
            fault = f"have a {column} that is no number from 0 to 1"
            found[column] = given.parsed(texts.set_axis(found.index), _probability, fault)
    lacking = [column for column in columns if column not in found]
    strangers = [h for h in headings if folded(h).startswith("p_") and not positions_of(h, columns)]
    if len(lacking) == 1 == found.shape[1]:
        found[lacking[0]] = 1 - found.iloc[:, 0]
    elif lacking and (found.shape[1] or strangers):
        raise InputError(
            f"{given.name} has probabilities, but lacks {listed(lacking)}. Give a column for each "
            f"class of {task.name}, or for none."
        )
    sums = found.astype(float).sum(axis=1, skipna=False, min_count=1)
    given.blame(sums[abs(sums - 1) > SUM_TOLERANCE].round(2), "have probabilities that sum to")
    return found


def detected(
    given: Submission, named: pd.DataFrame, items: pd.DataFrame, task: Task, has_folds: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of predictions.csv and of events.csv. A recording without a row has no event."""
    texts = given.table[given.require("sound", "predicted", "label")]
    given.require("start")
    is_shared = named.groupby(["seed", "item"])["fold"].transform("nunique") > 1
    given.blame(named["item"][is_shared], "give a recording of one seed several folds")
    given.stop_at_faults()
    rows = named.join(given.spans()).join(items.set_index("item")["end"].rename("last"), on="item")
    texts = texts.mask((texts == "") & rows["start"].isna().reindex(texts.index), NORMAL)
    fault = f"name no sound among {listed(SOUNDS)}"
    sounds = given.parsed(texts, partial(_class_named, DETECTION), fault)
    rows = rows.assign(sound=sounds, probability=np.nan)[sounds[rows.index].isin(SOUNDS[1:])]
    if "probability" in given.table and (texts := given.table["probability"][rows.index]).any():
        rows["probability"] = given.parsed(texts, _probability, "have no probability from 0 to 1")
    latest = rows["last"] + cells.END_TOLERANCE_SECONDS
    is_inside = (rows["start"] >= 0) & (rows["start"] < rows["end"]) & (rows["end"] <= latest)
    given.blame(rows["item"][~is_inside], "have no start and later end within their recording")
    events = pd.concat(rows[rows["sound"].isin([s, "both"])].assign(predicted=s) for s in EVENTS)
    events = events.sort_values("start", kind="stable").reset_index(names="row")
    alike = [events[name] for name in ("seed", "item", "predicted")]
    reached = events["end"].groupby(alike).cummax().groupby(alike).shift()
    overlapping = events[events["start"] < reached - 1e-6].set_index("row")["item"].sort_index()
    remedy = "Join such events, or number their runs in a column seed."
    given.blame(overlapping, "repeat or overlap an event of the same sound", remedy)
    given.stop_at_faults()

    runs = pd.DataFrame({"seed": sorted(set(named["seed"]))})
    folds = named.drop_duplicates(["seed", "item"])
    answers = items[_KNOWN].merge(runs, "cross").merge(folds, "left", ["seed", "item"])
    heard = set(events[["seed", "item", "predicted"]].itertuples(index=False, name=None))
    answers["predicted"] = [
        class_of(task, *((seed, item, sound) in heard for sound in EVENTS))
        for seed, item in zip(answers["seed"], answers["item"], strict=True)
    ]
    lost = answers["item"][answers["fold"].isna()].unique().tolist()
    if lost and has_folds:
        raise InputError(
            f"{given.name} has folds, but none for {len(lost)} recording(s): "
            f"{listed(lost, EXAMPLES)}. Give each a row with its fold, and no times or sound."
        )
    answers["fold"] = answers["fold"].fillna(named["fold"].iloc[0]).astype(int)
    return _in_order(answers, task), items[_KNOWN[:4]].merge(events, on="item")[_OF_EVENTS]


def findings_on(
    given: Submission, named: pd.DataFrame, answers: pd.DataFrame, task: Task
) -> list[Finding]:
    texts = []
    count = answers["item"].nunique()
    if (unnamed := count - named.groupby("seed")["item"].nunique()).any():
        counts = [f"{n} (seed {seed})" if len(unnamed) > 1 else n for seed, n in unnamed.items()]
        texts.append(
            f"{listed(counts)} of the {count} recordings have no row, and count as recordings in "
            "which nothing was found."
        )
    if not task.detects and "label" in given.table:
        theirs = given.table["label"][named.index].map(folded)
        ours = named["item"].map(dict(zip(answers["item"], answers["label"], strict=True)))
        is_other = theirs.isin(list(map(folded, task.classes))) & (theirs != ours.map(folded))
        if others := named["item"][is_other].unique().tolist():
            texts.append(
                f"The table's column label differs from the data's labels for {len(others)} "
                f"item(s), so its rows may be misaligned: {listed(others, EXAMPLES)}."
            )
    if (
        has_probabilities(answers, task)
        and (share := 1 - _is_likeliest(answers, task).mean()) > 0.5
    ):
        texts.append(
            f"In {share:.0%} of the rows, the predicted class is not the likeliest one. Check that "
            "the columns p_<class> are in the order of your model's classes."
        )
    if not task.detects and not has_probabilities(answers, task):
        texts.append("There are no columns p_<class>, so no AUROC or other score of probabilities.")
    reading = [Finding("reading", f"On reading the predictions: {text}") for text in given.warnings]
    return [*(Finding("doubt", text) for text in texts), *reading]
