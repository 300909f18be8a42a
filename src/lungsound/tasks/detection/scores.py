"""Found events against marked ones: counts for each recording, and scores from their sums."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import EVENTS
from lungsound.tasks.classification import FOUND
from lungsound.tasks.detection import matching
from lungsound.tasks.detection.marks import Marks, marks_of
from lungsound.tasks.scores import percent
from lungsound.tasks.tallies import means

_KINDS = {
    "event_f1": "Event F1",
    "error_rate": "Error rate",
    "iou_f1": "F1 at IoU 0.5",
    "segment_f1": "Segment F1",
}
# With the heading of each. A score with no sound in its name is the mean over the sounds.
EVENT_SCORES = {
    **_KINDS,
    **{f"{kind}_{sound}": f"{name}, {sound}" for kind, name in _KINDS.items() for sound in EVENTS},
    "normal_flagged": "Normal recordings flagged",
    "false_alarms_per_minute": "False alarms per minute",
}
_OF_A_SOUND = (
    "marked", "found", "in_collars", "overlapping", "segments_marked", "segments_found",
    "segments_shared",
)  # fmt: skip
_OF_NORMAL = ("normal", "normal_minutes", "normal_flagged", "false_alarms")
COUNTS = [f"n_{name}" for name in (*(f"{n}_{s}" for s in EVENTS for n in _OF_A_SOUND), *_OF_NORMAL)]


def split_off_events(predictions: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of predictions.csv, and of events.csv."""
    start, end, probability, sound = np.concatenate(list(predictions[FOUND])).T
    owners = np.repeat(np.arange(len(predictions)), predictions[FOUND].map(len))
    events = predictions.iloc[owners][["item", "recording", "channel", "patient", "seed", "fold"]]
    names = np.array(EVENTS)[sound.astype(int)]
    events = events.assign(start=start, end=end, predicted=names, probability=probability)
    return predictions.drop(columns=FOUND), events


def with_counts(
    predictions: pd.DataFrame, events: pd.DataFrame, marks: pd.DataFrame
) -> pd.DataFrame:
    """With COUNTS, which are zero for a recording whose events have no exact times."""
    events, none = events.sort_values("start"), np.empty(0, int)
    spans = events[["start", "end"]].to_numpy(float)
    rows = events.groupby(["seed", "item", "predicted"]).indices
    each = zip(
        predictions["seed"],
        predictions["item"],
        predictions["end"],
        marks_of(predictions["item"], marks),
        strict=True,
    )
    counts = [
        list(_counts(own, [spans[rows.get((seed, item, name), none)] for name in EVENTS], seconds))
        if own.is_timed
        else [0] * len(COUNTS)
        for seed, item, seconds, own in each
    ]
    return predictions.assign(**dict(zip(COUNTS, np.array(counts, float).T, strict=True)))


def _counts(marks: Marks, found: list[np.ndarray], seconds: float) -> Iterator[float]:
    for sound, ours in enumerate(found):
        theirs = marks.events(sound)
        yield from (len(theirs), len(ours))
        for criterion in (matching.in_collars, matching.overlapping):
            yield matching.one_to_one(criterion(theirs, ours))
        marked, called = matching.segments_of(theirs), matching.segments_of(ours)
        yield from (len(marked), len(called), len(marked & called))
    alarms = sum(map(len, found))
    yield from (n * (not marks.sounds.any()) for n in (1, seconds / 60, alarms > 0, alarms))


def counts_by_patient(counted: pd.DataFrame) -> np.ndarray:
    """(patients in order, seeds in order, COUNTS)."""
    patient, seed = (pd.factorize(counted[name], sort=True)[0] for name in ("patient", "seed"))
    counts = np.zeros((patient.max() + 1, seed.max() + 1, len(COUNTS)))
    np.add.at(counts, (patient, seed), counted[COUNTS].to_numpy())
    return counts


def mean_event_scores(counted: pd.DataFrame) -> dict[str, float | None]:
    """Over the seeds."""
    return means(event_scores(counts_by_patient(counted).sum(axis=0)))


def event_scores(counts: np.ndarray) -> dict[str, np.ndarray]:
    """EVENT_SCORES from (..., COUNTS). A sound that is never marked has none, and is in no mean."""
    named = dict(zip(COUNTS, np.moveaxis(counts, -1, 0), strict=True))
    each = _of_sounds({n: np.stack([named[f"n_{n}_{s}"] for s in EVENTS]) for n in _OF_A_SOUND})
    scores = {
        f"{kind}_{sound}": own[n] for kind, own in each.items() for n, sound in enumerate(EVENTS)
    }
    for kind, own in each.items():
        scores[kind] = percent(np.nansum(own, axis=0), np.isfinite(own).sum(axis=0)) / 100
    scores["normal_flagged"] = percent(named["n_normal_flagged"], named["n_normal"])
    per_minute = percent(named["n_false_alarms"], named["n_normal_minutes"]) / 100
    return {name: scores.get(name, per_minute) for name in EVENT_SCORES}


def _of_sounds(counts: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    marked = np.where(counts["marked"] > 0, counts["marked"], np.nan)
    both, segments = marked + counts["found"], counts["segments_marked"] + counts["segments_found"]
    return {
        "event_f1": percent(2 * counts["in_collars"], both),
        "error_rate": percent(both - 2 * counts["in_collars"], marked),
        "iou_f1": percent(2 * counts["overlapping"], both),
        "segment_f1": percent(
            2 * counts["segments_shared"], np.where(marked > 0, segments, np.nan)
        ),
    }
