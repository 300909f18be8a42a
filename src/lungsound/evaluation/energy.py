"""The baseline for events: whatever is louder than the rest of its recording."""

import math

import numpy as np
import pandas as pd

from lungsound.core.excerpts import Clip, Excerpt
from lungsound.core.items import Items
from lungsound.core.store import AudioStore
from lungsound.core.vocabulary import EVENTS
from lungsound.tasks.classification import FOUND
from lungsound.tasks.detection.fitting import fit_rules
from lungsound.tasks.detection.frames import Frames
from lungsound.tasks.detection.marks import marks_of
from lungsound.tasks.detection.rules import UNFITTED

FRAME_SECONDS = 0.064
DECIBELS_A_LOGIT = 6
FLOOR = 1e-7  # of a level, for digital silence
FRAMES_AT_ONCE = 2**14


def energy_answers(items: Items, splits: pd.DataFrame, store: AudioStore) -> pd.DataFrame:
    """Each fold's test items with their events, by rules fitted as a detector's are."""
    assert items.marks is not None
    used = items.table["item"][items.table["item"].isin(splits["item"])]
    clips = zip(used, store.excerpts(used.index), strict=True)
    heard = {name: energy_frames(clip, items.rate) for name, clip in clips}
    answers = []
    for _, own in splits.groupby("fold"):
        training, test = own["item"][own["role"] == "train"], own[own["role"] == "test"]
        frames, marks = [heard[name] for name in training], marks_of(training, items.marks)
        rules = fit_rules(frames, marks, UNFITTED, knows_edges=False) if frames else UNFITTED
        found = pd.Series([heard[name].events(rules) for name in test["item"]], test.index, object)
        answers.append(test.assign(seed=0, **{FOUND: found}))
    return pd.concat(answers)


def energy_frames(samples: Clip, rate: int) -> Frames:
    """Each frame's level over the median. A first difference tones down the heart's thumps."""
    size = round(FRAME_SECONDS * rate)
    chunks = Excerpt.of(samples).chunks(size * FRAMES_AT_ONCE)
    levels = np.concatenate([_levels(chunk, size) for chunk in chunks])
    logits = (levels - np.median(levels)) / DECIBELS_A_LOGIT
    return Frames(
        np.tile(logits[:, None, None], (1, len(EVENTS), 1)), size / rate, len(samples) / rate
    )


def _levels(samples: np.ndarray, size: int) -> np.ndarray:
    changes = np.diff(samples, prepend=samples[:1])
    frames = np.pad(changes, (0, math.ceil(len(changes) / size) * size - len(changes)), "symmetric")
    return 20 * np.log10(frames.reshape(-1, size).std(axis=1) + FLOOR)
