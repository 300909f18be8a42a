"""For detection: a corpus's items become marks, and its whole recordings become the items."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lungsound.audio.decoding import read_header
from lungsound.core.errors import InputError, listed
from lungsound.core.items import ITEM_COLUMNS, SPLIT_COLUMNS
from lungsound.core.names import folded
from lungsound.core.vocabulary import (
    ABNORMAL,
    DETECTION,
    EVENTS,
    NORMAL,
    PHASES,
    SOUNDS,
    is_any_sound,
    sound_of,
)
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.params import setting


def with_marks(corpus: Corpus) -> Corpus:
    """A mark is exact if its times are the sound's own. A weak one only holds it somewhere."""
    items, (wholes, owners) = corpus.items, whole_recordings(corpus)
    lengths = wholes["end"].to_numpy()[owners]
    is_whole = (items["start"] == 0) & (items["end"] >= lengths)
    labels, told = _as_sounds(items, is_whole, corpus.task.normal)
    marks = pd.DataFrame(
        {
            "item": wholes["item"].to_numpy()[owners],
            "start": items["start"],
            "end": np.minimum(items["end"], lengths),
            "label": labels,
            "is_exact": ~(is_whole | items["recording"].isin(corpus.in_cycles)),
        }
    )
    marks["is_exact"] &= labels != ABNORMAL
    for column in ("split", "fold"):
        if column in items and (sides := items[column].groupby(owners).nunique()).max() > 1:
            raise InputError(
                f"detection takes whole recordings, but {wholes['item'][sides.idxmax()]} has more "
                f"than one {column}. Give all rows of a recording the same."
            )
    heard = labels.groupby(owners).agg(_together)
    classes = (NORMAL, ABNORMAL) if (heard == ABNORMAL).any() else SOUNDS
    return replace(
        corpus,
        task=replace(DETECTION, classes=classes),
        items=wholes.assign(label=heard.where(heard.isin(classes), ABNORMAL)),
        marks=marks.set_axis(items["item"].to_numpy()),
        warnings=[*corpus.warnings, *told, *_overlaps(marks)],
    )


def whole_recordings(corpus: Corpus) -> tuple[pd.DataFrame, np.ndarray]:
    """An item for each channel of each recording, and the row among them of each old item."""
    tracks = corpus.items.groupby(["recording", "channel"], dropna=False, sort=False)
    varying = tracks.nunique(dropna=False).max().loc[lambda counts: counts > 1].index
    wholes = tracks.head(1).drop(columns=varying.difference([*ITEM_COLUMNS, *SPLIT_COLUMNS]))
    names = wholes["recording"]
    ends = {name: read_header(corpus.audio[name]).end for name in names.unique()}
    wholes = wholes.assign(
        item=track_names(wholes),
        start=0.0,
        end=names.map(ends),
    )
    return wholes.reset_index(drop=True), tracks.ngroup().to_numpy()


def track_names(items: pd.DataFrame) -> pd.Series:
    """For each item, its recording, with its channel where the recording has several."""
    names, channels = items["recording"], items["channel"].astype("Int64").fillna(0)
    has_several = channels.groupby(names).transform("nunique") > 1
    return names.mask(has_several, names + channels.map(":ch{:02d}".format))


def _as_sounds(
    items: pd.DataFrame, is_whole: pd.Series, normal: str
) -> tuple[pd.Series, list[str]]:
    """Each among SOUNDS, or ABNORMAL for either sound. Any diagnosis of a whole file is that."""

    def meaning(label: str) -> str | None:
        if label == normal or folded(label) in PHASES:
            return NORMAL
        return ABNORMAL if is_any_sound(label) else sound_of(label)

    labels = items["label"]
    sounds = labels.map({label: meaning(label) for label in labels.unique()})
    odd = items[sounds.isna() & ~is_whole]
    if strangers := sorted(set(odd["label"])):
        raise InputError(
            f"detection finds {' and '.join(EVENTS)}, and has no place for the marks "
            f"{listed(list(map(repr, strangers)))} in {listed(sorted(set(odd['recording'])))}. "
            f"data.merge says what a mark means, as in {setting('merge', 'SOUND = MARK')}, where "
            f"SOUND is {listed(SOUNDS)}. data.drop leaves it out."
        )
    vague = sorted(set(labels[sounds.isna()]))
    told = f"a file labelled {listed(vague)} is taken to hold a crackle or a wheeze somewhere."
    return sounds.fillna(ABNORMAL), ([told] if vague else [])


def _together(labels: pd.Series) -> str:
    named = set(labels) - {NORMAL, ABNORMAL}
    if named:
        return named.pop() if len(named) == 1 else "both"
    return ABNORMAL if ABNORMAL in set(labels) else NORMAL


def _overlaps(marks: pd.DataFrame) -> Iterator[str]:
    for sound in EVENTS:
        exact = marks[marks["is_exact"] & marks["label"].isin([sound, "both"])].sort_values("start")
        reached = exact.groupby("item")["end"].cummax().groupby(exact["item"]).shift()
        if names := sorted(set(exact["item"][exact["start"] < reached])):
            yield f"marks of a {sound} overlap, and count as one event, in {listed(names, 20)}."
