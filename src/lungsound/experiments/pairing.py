"""Brings two runs onto the items that they share, under the second one's labels."""

from dataclasses import dataclass

import pandas as pd

from lungsound.core.errors import InputError, listed
from lungsound.core.task import Task
from lungsound.core.vocabulary import meet
from lungsound.experiments.outcome import Outcome
from lungsound.tasks.detection.scores import with_counts
from lungsound.tasks.renaming import in_classes

_PLACE = ["recording", "channel", "start", "end"]


@dataclass(frozen=True)
class Pair:
    first: pd.DataFrame
    second: pd.DataFrame
    task: Task
    notes: list[str]  # what was done to make them alike


def paired(a: Outcome, b: Outcome) -> Pair:
    """An item is known by where it lies, since its number moves when a row is added before it."""
    ours, theirs = _items(a), _items(b)
    shared = ours.merge(theirs, on=[*_PLACE, "repeat"], suffixes=("_a", ""))
    if shared.empty:
        keys = [key for key in a.params if key.split(".")[0] in ("data", "demo", "task", "split")]
        causes = [key for key in keys if b.params.get(key) != a.params[key]]
        raise InputError(
            f"{a.name} and {b.name} share no test item, so their scores cannot be paired."
            + f" They differ in {listed(causes)}." * bool(causes)
        )
    meeting = meet(a.task, b.task)
    first, second = (_counted(side, shared, b) for side in (a, b))
    first = in_classes(first, meeting.task, meeting.of_data, meeting.of_model)
    second = in_classes(second, meeting.task, meeting.of_data, meeting.of_data)

    size = f"{len(shared)} items of {shared['patient'].nunique()} patients"
    notes = [f"Both were tested on the same {size}."]
    if len(shared) < max(len(ours), len(theirs)):
        notes = [
            f"Their test items differ: A has {len(ours)}, and B has {len(theirs)}. Both are scored "
            f"here on the {size} that they share."
        ]
    if set(a.task.classes) != set(b.task.classes):
        notes.append(meeting.in_words.replace("The model's", "A's").replace("The data's", "B's"))
    is_changed = shared["label_a"].map(meeting.of_model) != shared["label"].map(meeting.of_data)
    if changed := list(shared.loc[is_changed, "item"]):
        notes.append(
            f"The labels of {len(changed)} item(s) differ ({listed(changed, 3)}). Both are scored "
            "here under B's labels."
        )
    if a.marks is not None and b.marks is not None:
        marks = [own.merge(shared[["item"]]) for own in (_renamed(a.marks, shared), b.marks)]
        if not marks[0].equals(marks[1]):
            notes.append("Their marks differ. Both are scored here against B's marks.")
    if moved := int((shared["patient_a"] != shared["patient"]).sum()):
        notes.append(f"{moved} item(s) have another patient in A. B's patients count here.")
    if moved := int((shared["fold_a"] != shared["fold"]).sum()):
        notes.append(f"{moved} item(s) are in other folds, which adds noise that no interval has.")
    return Pair(first, second, meeting.task, notes)


def _items(side: Outcome) -> pd.DataFrame:
    items = side.predictions.drop_duplicates("item")[["item", "patient", "label", "fold", *_PLACE]]
    items = items.assign(channel=items["channel"].fillna(0)).round({"start": 3, "end": 3})
    return items.assign(repeat=items.groupby(_PLACE).cumcount())


def _renamed(table: pd.DataFrame, shared: pd.DataFrame) -> pd.DataFrame:
    """A's rows of the shared items, under B's ids."""
    names = table["item"].map(shared.set_index("item_a")["item"])
    return table.assign(item=names)[names.notna()]


def _counted(side: Outcome, shared: pd.DataFrame, judge: Outcome) -> pd.DataFrame:
    """With the judge's ids, patients and labels, and the counts of events if both find them."""
    predictions, events = side.predictions, side.events
    if side is not judge:
        predictions = _renamed(predictions, shared)
        events = None if events is None else _renamed(events, shared)
    known = shared[["item", "patient", "label"]]
    predictions = predictions.drop(columns=["patient", "label"]).merge(known, on="item")
    if events is None or judge.marks is None:
        return predictions
    return with_counts(predictions, events, judge.marks)
