"""Joins the corpora of `data.also` to the main one, in classes that they all share."""

from dataclasses import replace

import pandas as pd

from lungsound.core.errors import InputError, listed
from lungsound.core.items import CORPUS_SIGN, ITEM_COLUMNS, POOLED, corpus_of, is_own
from lungsound.core.names import folded
from lungsound.core.vocabulary import NORMAL, SOUNDS, is_any_sound, sound_of
from lungsound.corpora.corpus import Corpus

_IDS = ("item", "recording", "patient")


def joined(main: Corpus, other: Corpus, name: str, split: str) -> Corpus:
    """Labels and devices that differ only in spelling become one, and so do the normal labels."""
    _refuse_shared_files(main, other)
    prefix = name + CORPUS_SIGN
    while any(main.items[column].str.startswith(prefix).any() for column in _IDS):
        prefix = f"{prefix[:-1]}+{CORPUS_SIGN}"
    known = {folded(label): label for label in main.task.classes}
    labels = {label: known.get(folded(label), label) for label in other.task.classes}
    labels[other.task.normal] = main.task.normal
    devices = {folded(device): device for device in main.items["device"].dropna().unique()}
    named = other.items["device"].astype(object).fillna(prefix[:-1])  # not the main one's unknown
    items = other.items[list(ITEM_COLUMNS)].assign(
        **{column: prefix + other.items[column] for column in _IDS},
        label=other.items["label"].map(labels),
        device=named.map(lambda device: devices.get(folded(device), device)),
        channel=other.items["channel"].astype("Int64"),
        split=split,
    )
    classes = dict.fromkeys([*main.task.classes, *items["label"].dropna()])
    mixes_units = split == POOLED and other.task.unit != main.task.unit
    units = f"its labels are of {other.task.unit}s, and the main data's of {main.task.unit}s."
    return replace(
        main,
        description=f"{main.description} + {other.description} for training",
        task=replace(main.task, classes=tuple(classes)),
        items=pd.concat([main.items, items], ignore_index=True),
        audio=main.audio | {prefix + item: other.audio[item] for item in other.items["recording"]},
        files=main.files | {prefix + key: path for key, path in other.files.items()},
        in_cycles=main.in_cycles | {prefix + in_cycle for in_cycle in other.in_cycles},
        findings=[*main.findings, *other.findings],
        names=[*main.names, *other.names],
        is_private=main.is_private or other.is_private,
        unjudged=[*main.unjudged, *((prefix + mark[0], *mark[1:]) for mark in other.unjudged)],
        published_ids={
            **main.published_ids,
            **{prefix + k: v for k, v in other.published_ids.items()},
        },
        warnings=[
            *main.warnings,
            *(
                f"data.also, {name}: {text}"
                for text in [*other.warnings, *([units] if mixes_units else [])]
            ),
        ],
    )


def in_shared_classes(pooled: Corpus, own_classes: set[str], is_fixed: bool) -> Corpus:
    """Labels that the main corpus lacks bring all into SOUNDS, or into its one abnormal class.

    A task that `is_fixed` is a published one, whose classes cannot be renamed.
    """
    task, items = pooled.task, pooled.items
    if set(task.classes) <= own_classes:
        return pooled
    ours = [name for name in task.abnormal if name in own_classes]
    order: tuple[str, ...] = SOUNDS
    if len(ours) == 1 and is_any_sound(ours[0]):
        renamed = {n: ours[0] if sound_of(n) or is_any_sound(n) else None for n in task.abnormal}
        renamed[task.normal], order = task.normal, (task.normal, ours[0])
    elif is_fixed and not own_classes <= set(SOUNDS):
        raise InputError(
            f"data.also has labels that the task {task.name} lacks: "
            f"{listed([name for name in task.classes if name not in own_classes])}. Corpora meet "
            f"in {', '.join(SOUNDS)}: set -S task=cycles4."
        )
    else:
        renamed = {name: sound_of(name) for name in task.abnormal} | {task.normal: NORMAL}
    _refuse_strangers(items, [name for name in task.classes if not renamed.get(name)])
    classes = tuple(name for name in order if name in renamed.values())
    told = [f"{old} counts as {new}" for old, new in renamed.items() if folded(old) != new != old]
    return replace(
        pooled,
        task=replace(task, classes=classes, normal=classes[0]),
        items=items.assign(label=items["label"].map(renamed)),
        warnings=[*pooled.warnings, *([f"to pool the corpora, {listed(told)}."] if told else [])],
    )


def _refuse_strangers(items: pd.DataFrame, labels: list[str]) -> None:
    if not labels:
        return
    corpora = corpus_of(items).mask(is_own(items), "data.name")
    named = [
        f"{label!r} of {listed(list(corpora[items['label'] == label].unique()))}"
        for label in labels
    ]
    raise InputError(
        f"data.also pools corpora in the classes {', '.join(SOUNDS)}, which have no place for "
        f"{listed(named)}. Leave such a label out with data.drop, or give it one of those names "
        "with data.merge."
    )


def _refuse_shared_files(main: Corpus, other: Corpus) -> None:
    ours = {path.resolve() for path in main.audio.values()}
    if shared := [path for path in other.audio.values() if path.resolve() in ours]:
        raise InputError(
            f"{len(shared)} of its recordings are listed twice, such as {shared[0]}. Each may "
            "come from one place only, or test audio could be trained on."
        )
