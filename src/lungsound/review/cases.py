"""What there is to review, which labels are suspect, and which cases a page has room for.

Northcutt, Jiang and Chuang, Journal of Artificial Intelligence Research 70, 1373-1411 (2021).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import ABNORMAL, EVENTS, NORMAL, SOUNDS, Task
from lungsound.evaluation.levels import probabilities_of, voted
from lungsound.experiments.runs import Outcome


def suspect_ranks(labels: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """(items,) from 1 for the likeliest wrong label, and 0 for no suspect. `labels` are indices.

    An item is confidently of a class if it gives that class at least the mean probability that the
    class's own items do. That allows for a model that is timid about some classes.
    """
    of_label = probabilities[np.arange(len(labels)), labels]
    bars = pd.Series(of_label).groupby(labels).mean().reindex(range(probabilities.shape[1]))
    confident = np.where(probabilities >= bars.fillna(np.inf).to_numpy() - 1e-9, probabilities, 0)
    margins = of_label - confident.max(axis=1)
    ranks = np.argsort(np.argsort(margins, kind="stable")) + 1
    return np.where(margins < 0, ranks, 0)


NO_MARK, NO_EVENT = "no mark", "no event"
_OF_THE_ITEM = ["item", "recording", "channel", "patient"]


@dataclass(frozen=True)
class Cases:
    """`table` has the item's columns, `start, end, device, place, label, predicted, confidence,
    is_mistake`, the rank `suspect`, `own_label` as the data has it, and `origin`, the row of that.
    The most confident mistakes come first, and then the least confident right answers.
    """

    table: pd.DataFrame
    labels: tuple[str, ...]
    answers: tuple[str, ...]
    choices: tuple[str, ...]
    are_events: bool


def cases_of(outcome: Outcome, origins: pd.DataFrame) -> Cases:
    origins = origins.assign(origin=origins.index, own_label=origins["label"]).drop(columns="label")
    items, task = voted(outcome.predictions, outcome.task, ["item"]), outcome.task
    marks = origins.merge(items[[*_OF_THE_ITEM, "end"]].rename(columns={"end": "seconds"}))
    has_times = ((marks["start"] > 0) | (marks["end"] < marks["seconds"])).any()
    if outcome.events is not None and has_times:
        events = outcome.events[outcome.events["seed"] == items["seed"].iloc[0]]
        is_shown = (marks["own_label"] != NORMAL) | _were_abnormal(marks, outcome)
        table = pd.concat(
            [_marks(marks[is_shown], events, items), _false_events(marks, events, items)]
        )
        vague = [name for name in (ABNORMAL, NORMAL) if (table["label"] == name).any()]
        labels, answers = (*SOUNDS[1:], *vague, NO_MARK), (*SOUNDS[1:], NO_EVENT)
        return Cases(_ordered(table.assign(suspect=0)), labels, answers, SOUNDS, True)
    known = origins.drop(columns=["start", "end"]).drop_duplicates("item")
    table = _items(items, task).merge(known, on="item")
    choices = tuple(outcome.about.get("labels", task.classes))
    return Cases(_ordered(table), task.classes, task.classes, choices, False)


def _were_abnormal(marks: pd.DataFrame, outcome: Outcome) -> pd.Series:
    """Before a correction, which a user may want to hear again and take back."""
    corrected = {
        (row["item"], round(row["start"], 3))
        for row in outcome.about.get("corrections", [])
        if row["was"] != row["label"]
    }
    places = zip(marks["item"], marks["start"].round(3), strict=True)
    return pd.Series([place in corrected for place in places], marks.index, dtype=bool)


def _ordered(table: pd.DataFrame) -> pd.DataFrame:
    table = table.assign(order=table["confidence"].mask(table["is_mistake"], -table["confidence"]))
    table = table.sort_values(["is_mistake", "order"], ascending=[False, True], kind="stable")
    return table.drop(columns="order").reset_index(drop=True)


def _items(items: pd.DataFrame, task: Task) -> pd.DataFrame:
    probabilities, classes = probabilities_of(items, task), pd.Index(task.classes)
    true, called = (classes.get_indexer(items[name]) for name in ("label", "predicted"))
    return items[[*_OF_THE_ITEM, "start", "end", "label", "predicted"]].assign(
        confidence=probabilities[np.arange(len(items)), called],
        is_mistake=true != called,
        suspect=suspect_ranks(true, probabilities),
    )


def _marks(marks: pd.DataFrame, events: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """One is missed if no event of its sound touches it. Misplaced edges are no label's fault."""
    marks = marks.reset_index(drop=True)
    touching = _touching(marks, events[["item", "start", "end", "predicted"]])
    found = np.column_stack(
        [marks.index.isin(touching.loc[touching["predicted"] == event, "row"]) for event in EVENTS]
    )
    is_vague = (marks["own_label"] == ABNORMAL).to_numpy()
    held = _holds(marks["own_label"])
    is_missed = np.where(is_vague, ~found.any(axis=1), (held & ~found).any(axis=1))
    # All that is known of a miss is how normal the whole recording seemed.
    normal = marks["item"].map(items.set_index("item")[f"p_{NORMAL}"])
    return marks.assign(
        label=marks["own_label"],
        predicted=np.array([NO_EVENT, *SOUNDS[1:]])[found @ [1, 2]],
        is_mistake=is_missed,
        confidence=normal.where(is_missed, 1 - normal),
    )


def _false_events(marks: pd.DataFrame, events: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    events = events[["item", "start", "end", "predicted", "probability"]].reset_index(drop=True)
    touching = _touching(events, marks[["item", "start", "end", "own_label", "place"]])
    sound = pd.Index(EVENTS).get_indexer(touching["predicted"])
    is_marked = _holds(touching["own_label"])[np.arange(len(touching)), sound]
    devices = marks.drop_duplicates("item").set_index("item")["device"]
    return (
        events.assign(place=touching.groupby("row")["place"].first().reindex(events.index))
        .drop(index=touching.loc[is_marked, "row"])
        .rename(columns={"probability": "confidence"})
        .join(devices, on="item")
        .merge(items[_OF_THE_ITEM])
        .assign(label=NO_MARK, own_label=NORMAL, is_mistake=True, origin=-1)
    )


def _touching(spans: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """The pairs that overlap, with each one's `row` in `spans`."""
    pairs = spans.reset_index(names="row").merge(others, on="item", suffixes=("", "_other"))
    return pairs[(pairs["start"] < pairs["end_other"]) & (pairs["start_other"] < pairs["end"])]


def _holds(labels: pd.Series) -> np.ndarray:
    """(marks, EVENTS): whether each may hold that sound."""
    return np.column_stack([labels.isin([sound, "both", ABNORMAL]) for sound in EVENTS])


EXAMPLES, WORST_PATIENTS = 2, 15


def by_priority(cases: pd.DataFrame) -> pd.Index:
    """Mistakes and suspects take turns with examples of each cell, device and troubled patient, so
    that no filter that a user is likely to try comes up empty.
    """
    mistakes = cases[cases["is_mistake"]]
    worst = mistakes["patient"].value_counts().index[:WORST_PATIENTS]
    ordered = pd.concat([mistakes, cases[~cases["is_mistake"]].iloc[::-1]])  # clear right ones
    groups = (
        ordered.groupby(["label", "predicted"]),
        mistakes.groupby("device"),
        mistakes[mistakes["patient"].isin(worst)].groupby("patient"),
    )
    turns = pd.concat([group.cumcount() for group in groups]).sort_values(kind="stable")
    queues = (
        mistakes.index,
        cases[cases["suspect"] > 0].sort_values("suspect").index,
        turns.index[turns < EXAMPLES].unique(),
    )
    places = pd.concat([pd.Series(np.arange(len(queue)), queue) for queue in queues])
    return places.sort_values(kind="stable").index.append(cases.index).unique()
