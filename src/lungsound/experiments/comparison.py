"""What `lungsound compare` does: two runs' scores on the items that they share, and a verdict."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from lungsound.core import paths
from lungsound.core.errors import InputError, listed, printable
from lungsound.core.findings import flags_of
from lungsound.core.vocabulary import Task, map_classes
from lungsound.corpora.registry import CORPORA
from lungsound.evaluation.difference import Difference, differences
from lungsound.evaluation.levels import pooled_by_unit
from lungsound.experiments.overrides import spelt
from lungsound.experiments.runs import Outcome, read_outcome
from lungsound.experiments.study import SCORES
from lungsound.tasks.detection.scores import EVENT_SCORES, with_counts
from lungsound.tasks.predictions import in_classes

_DECIMALS = 15  # other code's probabilities may differ only far behind the point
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
            + (f" They differ in {listed(causes)}." if causes else "")
        )
    mapping = map_classes(a.task, b.task)
    first, second = (_counted(side, shared, b) for side in (a, b))
    first = in_classes(first, mapping.task, mapping.of_data, mapping.of_model, _DECIMALS)
    second = in_classes(second, mapping.task, mapping.of_data, mapping.of_data, _DECIMALS)

    size = f"{len(shared)} items of {shared['patient'].nunique()} patients"
    notes = [f"Both were tested on the same {size}."]
    if len(shared) < max(len(ours), len(theirs)):
        notes = [
            f"Their test items differ: A has {len(ours)}, and B has {len(theirs)}. Both are scored "
            f"here on the {size} that they share."
        ]
    if set(a.task.classes) != set(b.task.classes):
        notes.append(mapping.in_words.replace("The model's", "A's").replace("The data's", "B's"))
    is_changed = shared["label_a"].map(mapping.of_model) != shared["label"].map(mapping.of_data)
    if changed := list(shared.loc[is_changed, "item"]):
        notes.append(
            f"The labels of {len(changed)} item(s) differ ({listed(changed, 3)}). Both are scored "
            "here under B's labels."
        )
    if a.marks is not None and b.marks is not None:
        marks = [table.merge(shared[["item"]]) for table in (_renamed(a.marks, shared), b.marks)]
        if not marks[0].equals(marks[1]):
            notes.append("Their marks differ. Both are scored here against B's marks.")
    if moved := int((shared["patient_a"] != shared["patient"]).sum()):
        notes.append(f"{moved} item(s) have another patient in A. B's patients count here.")
    if moved := int((shared["fold_a"] != shared["fold"]).sum()):
        notes.append(f"{moved} item(s) are in other folds, which adds noise that no interval has.")
    return Pair(first, second, mapping.task, notes)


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


_HEADINGS = SCORES | {"as_patient": "AS per patient", "auroc_patient": "AUROC per patient"}
_MORE_SEEDS = 'Run both with more seeds, as in -S "seeds=[0,1,2,3,4]".'


def compare(first: str, second: str, score: str | None) -> str:
    a, b = read_outcome(first), read_outcome(second)
    pair = paired(a, b)
    found = _differences(pair)
    main = "event_f1" if "event_f1" in found else CORPORA[a.params["data.name"]].main_score
    score, width = (score or main).lower(), max(10, *(len(_HEADINGS[name]) + 1 for name in found))
    if score not in found:
        raise InputError(f"--score is {score}, but these runs have {', '.join(found)}.")
    sides = (("A", a), ("B", b))
    lines = [
        *(f"{n}: {side.name} ({side.data}), {len(side.seeds)} seed(s)" for n, side in sides),
        *pair.notes,
        "",
        *_changes(a, b),
        "",
        f"{'':<{width}}{'A':>7}{'B':>7}{'B - A':>8}   95% interval",
        *(_line(_HEADINGS[name].ljust(width), change) for name, change in found.items()),
        "",
        *verdict(_HEADINGS[score], found[score], len(a.seeds), len(b.seeds)),
        *(
            f"{n} is LEAKY, so its score is flattered."
            for n, side in sides
            if "LEAKY" in flags_of(side.findings)
        ),
    ]
    if "CORRECTED" in flags_of(b.findings):
        lines.append(
            "Both scores are on CORRECTED test labels, which favour the run whose mistakes were "
            "reviewed."
        )
    return "\n".join(map(printable, lines))


def _differences(pair: Pair) -> dict[str, Difference]:
    found = differences(pair.first, pair.second, pair.task)
    ours, theirs = (pooled_by_unit(side, pair.task) for side in (pair.first, pair.second))
    if "patient" in ours:
        per_patient = differences(ours["patient"], theirs["patient"], pair.task)
        found |= {f"{name}_patient": per_patient[name] for name in ("as", "auroc")}
    return {k: v for k, v in found.items() if k not in EVENT_SCORES or not math.isnan(v.first)}


def verdict(name: str, change: Difference, first_seeds: int, second_seeds: int) -> Iterator[str]:
    size = f"{abs(change.points):.1f} points {'higher' if change.points > 0 else 'lower'} than A's"
    finding = f"B's {name} is " + (size if round(change.points, 1) else "the same as A's")
    if math.isnan(change.points):
        yield f"No verdict: these test items give no {name}."
        return
    if math.isnan(change.low):
        yield f"{finding}. No verdict: the patients are too few, or all change alike."
        return
    if change.low <= 0 <= change.high:
        yield f"{finding}. The difference is not distinguishable from noise."
    elif max(first_seeds, second_seeds) > 1:
        yield f"{finding}. The difference is distinguishable from noise, of patients and of seeds."
    else:
        yield f"{finding}. The difference is distinguishable from the noise of patients alone."
    if max(first_seeds, second_seeds) == 1:
        yield "With one seed each, the interval leaves out the noise of training."
        yield _MORE_SEEDS
    elif min(first_seeds, second_seeds) == 1:
        yield f"The run with one seed is taken to vary as the other does. {_MORE_SEEDS}"
    elif min(first_seeds, second_seeds) == 2:
        yield "Two seeds say little of the noise of training, so the interval is wide."
        yield _MORE_SEEDS


def _changes(a: Outcome, b: Outcome) -> Iterator[str]:
    old, new = a.params, b.params
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    if bool(a.run) != bool(b.run):  # a folder has only the data's
        keys = [key for key in keys if key in old and key in new]
    yield "Params that differ:" if keys else "Their params are the same."
    yield from (f"  {key}: {spelt(old.get(key))} -> {spelt(new.get(key))}" for key in keys)
    if not a.run or not b.run:
        return
    before, after = a.run.checksums("deps"), b.run.checksums("deps")
    changed = [path for path in before | after if before.get(path) != after.get(path)]
    if code := [path for path in changed if path.startswith("src/")]:
        yield f"Code that differs: {listed(code, 5)}"
    for path, what in {paths.CORPUS_LISTING: "corpus", paths.WEIGHTS_LISTING: "weights"}.items():
        if path.as_posix() in changed:
            yield f"The files of the {what} differ."


def _line(name: str, change: Difference) -> str:
    ends = "none" if math.isnan(change.low) else f"{change.low:+z.1f} to {change.high:+z.1f}"
    line = f"{change.first:>7.1f}{change.second:>7.1f}{change.points:>+z8.1f}   {ends}"
    return name + line.replace("+nan", " n/a").replace("nan", "n/a")
