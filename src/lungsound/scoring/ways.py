"""How a model answers for items of another kind than it learnt from."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError, listed
from lungsound.core.store import AudioStore
from lungsound.core.task import Task
from lungsound.core.vocabulary import EVENTS, NORMAL, SOUNDS, sound_of
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.cutting import store_items
from lungsound.corpora.marking import whole_recordings
from lungsound.models.answering import answered, devices_as_known, predict_clips
from lungsound.models.description import Description
from lungsound.models.listening import listen
from lungsound.models.member import Member
from lungsound.prediction.request import STEP_SHARE, usual_seconds
from lungsound.prediction.screening import runs_of
from lungsound.prediction.windows import slide, tiled
from lungsound.tasks.classification import Classification
from lungsound.tasks.detection.labels import labels_of
from lungsound.tasks.detection.rules import mean_rules

# From members and rows of the items to rows of predictions.
Answerer = Callable[[Sequence[Member], pd.DataFrame], pd.DataFrame]
IN_SOUNDS = Classification("", SOUNDS, NORMAL)


def answering_task(about: Description, data: Task) -> Task:
    """The classes that the answers are in."""
    if about.task.detects:
        return IN_SOUNDS if data.unit == "cycle" else about.task
    if data.detects and (odd := [name for name in about.task.abnormal if not sound_of(name)]):
        raise InputError(
            f"the model's classes {listed(odd)} are no crackle or wheeze, so its windows cannot be "
            "scored as events. Set another task."
        )
    return IN_SOUNDS if data.detects else about.task


@contextmanager
def answerer(about: Description, corpus: Corpus, store: AudioStore) -> Iterator[Answerer]:
    """`store` has the audio of the corpus's items."""
    if about.task.detects and corpus.task.unit == "cycle":
        wholes, owners = whole_recordings(corpus)
        with tempfile.TemporaryDirectory(prefix="lungsound-score-") as name:
            store_items(replace(corpus, items=wholes), about.audio, Path(name))
            yield partial(_cycles_from_frames, AudioStore(Path(name), is_mapped=False), owners)
    elif corpus.task.detects and not about.task.detects:
        yield partial(_events_from_windows, store, usual_seconds(about))
    else:
        yield partial(answered, store=store)


def _cycles_from_frames(
    wholes: AudioStore, owners: np.ndarray, members: Sequence[Member], items: pd.DataFrame
) -> pd.DataFrame:
    """As `predict --cycles` labels them."""
    tracks = items.groupby(owners[items.index]).indices
    firsts = items.iloc[[rows[0] for rows in tracks.values()]]
    heard, _ = listen(
        members, wholes.excerpts(owners[firsts.index]), devices_as_known(members, firsts)
    )
    rules, spans = mean_rules([own.rules for own in members]), items[["start", "end"]].to_numpy()
    sounds = np.empty((len(items), len(EVENTS)))
    for frames, rows in zip(heard, tracks.values(), strict=True):
        sounds[rows] = frames.of_cycles(spans[rows], rules)
    return IN_SOUNDS.table(items, *labels_of(sounds))


def _events_from_windows(
    store: AudioStore, window: float, members: Sequence[Member], items: pd.DataFrame
) -> pd.DataFrame:
    """The windows of `predict`. Neighbours that hold a sound are one event of it."""
    task, rate = members[0].blueprint.task, members[0].rate
    names = [sound_of(name) if name in task.abnormal else None for name in task.classes]
    holds = np.array([[name in (sound, "both") for sound in EVENTS] for name in names])
    each_sounds, each_events = [], []
    for clip, device in zip(
        store.excerpts(items.index), devices_as_known(members, items), strict=True
    ):
        spans = slide(len(clip) / rate, window, window * STEP_SHARE)
        clips = [clip[a:b] for a, b in (spans * rate).round().astype(int)]
        answer = predict_clips(members, clips, [device] * len(clips), None)
        tiles = tiled(pd.DataFrame(spans, columns=["start", "end"])).to_numpy()
        shares, events = answer.probabilities @ holds, []
        for sound, flags in enumerate(holds[answer.predicted].T):
            for first, stop in runs_of(flags):
                peak = shares[first:stop, sound].max()
                events.append((tiles[first, 0], tiles[stop - 1, 1], peak, sound))
        each_sounds.append((holds[answer.predicted].any(axis=0), shares.max(axis=0).clip(0, 1)))
        each_events.append(np.array(sorted(events)).reshape(-1, 4).round(6))
    flags, peaks = map(np.array, zip(*each_sounds, strict=True))
    return IN_SOUNDS.table(
        items, labels_of(flags.astype(float))[0], labels_of(peaks)[1], events=each_events
    )
