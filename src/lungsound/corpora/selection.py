"""`data.keep`, `data.drop` and `data.merge`, in that order. The first spares `data.also`."""

import operator
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from lungsound.core.errors import InputError, listed
from lungsound.core.items import is_own
from lungsound.core.names import column_named, folded, natural_order
from lungsound.core.vocabulary import PHASES, Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.params import DataParams, parse_clause, setting
from lungsound.tables.cells import is_missing, parse_number
from lungsound.tables.lookalikes import alike_names

MAX_CLASSES = 50
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def select(corpus: Corpus, params: DataParams, is_split: bool) -> Corpus:
    """Classes left without items go, and the description says what was chosen."""
    items, task, notes = kept(corpus.items, params.keep), corpus.task, [*params.keep]
    if dropped := _labels(params.drop, task.classes, "data.drop"):
        items = items[~items["label"].isin(dropped)]
        notes.append(f"without {' and '.join(dropped)}")
    renamed, remaining = renaming(params.merge, task.classes), set(items["label"])
    items = items.assign(label=items["label"].map(renamed)).reset_index(drop=True)

    present, had = set(items["label"]), set(corpus.items["label"])
    if task.detects or not is_split:  # all that is not marked, or a model's answer
        present.add(renamed[task.normal])
    classes = tuple(name for name in dict.fromkeys(renamed.values()) if name in present)
    scored = {renamed[name] for name in task.classes if name not in task.unscored}
    unscored = tuple(name for name in classes if name not in scored)
    task = replace(task, classes=classes, normal=renamed[task.normal], unscored=unscored)
    lost = [old for old in renamed if old not in dropped and old not in remaining]
    if task.detects or not is_split:
        lost = [old for old in lost if renamed[old] != task.normal]
    causes = [f"No item is left of {listed(lost)}.", *corpus.warnings] if lost else []
    if is_split or items.empty:
        _refuse_unusable(task, causes, is_chosen=bool(notes or params.merge))
    if len(task.classes) > MAX_CLASSES:
        raise InputError(
            f"there are {len(task.classes)} labels ({listed(task.classes, 5)}); the limit is "
            f"{MAX_CLASSES}. Join some with data.merge, or choose the column with data.columns."
        )
    warnings = [*corpus.warnings, *_doubts_on_classes(items["label"])]
    for cause, names in (
        ("data.keep leaves it no item", [label for label in lost if label in had]),
        ("no audio is left for it", [n for n in lost if n not in had and folded(n) not in PHASES]),
    ):
        warnings += [f"the label {label!r} is lost: {cause}." for label in names]
    if left_out := len(corpus.items) - len(items):
        warnings.append(
            f"data.keep and data.drop leave out {left_out} of {len(corpus.items)} items."
        )
    return replace(
        corpus,
        description=", ".join([corpus.description, *notes, *params.merge]),
        task=task,
        items=items,
        audio={recording: corpus.audio[recording] for recording in items["recording"].unique()},
        warnings=warnings,
    )


def kept(items: pd.DataFrame, conditions: list[str]) -> pd.DataFrame:
    main = items[is_own(items)]
    for condition in conditions:
        items = items[_meets(main, condition).reindex(items.index, fill_value=True)]
    return items


def _meets(items: pd.DataFrame, condition: str) -> pd.Series:
    """An unknown value is in no range and equals nothing."""
    rule = parse_clause(condition)
    column = items[column_named(items, rule.name, "data.keep")].astype(object)
    values = {value: _comparable(str(value)) for value in column.dropna().unique()}
    if compare := _COMPARISONS.get(rule.relation):
        if words := [v for v, c in values.items() if isinstance(c, str) and not is_missing(c)]:
            raise InputError(f"data.keep has {condition!r}, but {words[0]!r} there is no number.")
        bound = float(rule.values[0])
        return column.isin(
            [v for v, c in values.items() if not isinstance(c, str) and compare(c, bound)]
        )
    for wanted in rule.values:
        if _comparable(wanted) not in values.values():
            names = sorted(map(str, values), key=natural_order)
            known = listed(names, 20) or "empty"
            raise InputError(
                f"data.keep has {condition!r}, but {column.name} is only ever {known}."
            )
    equals = column.isin([v for v, c in values.items() if c in map(_comparable, rule.values)])
    return equals if rule.relation == "=" else ~equals


def _comparable(text: str) -> float | str:
    try:
        return parse_number(text, "")
    except ValueError:
        return folded(text)


def _labels(names: list[str], labels: Iterable[str], key: str) -> list[str]:
    known = {folded(label): label for label in labels}
    if unknown := [name for name in names if folded(name) not in known]:
        raise InputError(
            f"{key} names {listed(unknown)}, but the labels are {listed([*known.values()], 20)}."
        )
    return [known[folded(name)] for name in names]


def renaming(merges: list[str], labels: Iterable[str], is_strict: bool = True) -> dict[str, str]:
    """Each label's new name. A rule works on what the ones before it left."""
    renamed = {label: label for label in labels}
    for rule in map(parse_clause, merges):
        known = set(map(folded, renamed.values()))
        named = [value for value in rule.values if is_strict or folded(value) in known]
        members = _labels(named, renamed.values(), "data.merge")
        name = next(
            (old for old in renamed.values() if folded(old) == folded(rule.name)), rule.name
        )
        renamed = {label: name if now in members else now for label, now in renamed.items()}
    return renamed


def _doubts_on_classes(labels: pd.Series) -> list[str]:
    if not (groups := alike_names(sorted(labels.unique()))):
        return []
    return [
        f"these labels look alike, but are separate classes: "
        f"{'; '.join(' and '.join(map(repr, group)) for group in groups)}. data.merge joins "
        f"labels, as in {setting('merge', 'NAME = LABEL | LABEL')}"
    ]


def _refuse_unusable(task: Task, causes: list[str], is_chosen: bool) -> None:
    if task.normal not in task.classes or not task.abnormal:
        cause = "after data.keep, data.drop and data.merge" if is_chosen else "among the audio"
        raise InputError(
            f"the labels {cause} are: {listed(task.classes) or 'none'}. Training needs "
            f"{task.normal}, which counts as normal, and at least one more."
            + "".join(f"\n  {cause}" for cause in causes)
        )
