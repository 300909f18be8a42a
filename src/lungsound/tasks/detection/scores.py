"""Found events against marked ones (Mesaros et al., 2016): matches, counts and scores."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from lungsound.core.vocabulary import EVENTS
from lungsound.tasks.detection.marks import Marks, marks_of
from lungsound.tasks.scores import means, percent
from lungsound.tasks.task import FOUND

COLLAR_SECONDS, COLLAR_SHARE = 0.2, 0.1
LEAST_IOU = 0.5
SEGMENT_SECONDS = 1
_ROUNDING = 1e-9  # 1.3 - 1.1 is not quite 0.2

Pairs = tuple[np.ndarray, np.ndarray]  # rows of the marked and of the found


def in_collars(marked: np.ndarray, found: np.ndarray) -> Pairs:
    """The onsets are within the collar, and the offsets within it or a share of the event."""
    rows, columns = _neighbours(marked, found)
    off_by = np.abs(marked[rows] - found[columns]) - _ROUNDING
    leeway = np.maximum(COLLAR_SECONDS, COLLAR_SHARE * np.diff(marked[rows])[:, 0])
    fits = (off_by[:, 0] <= COLLAR_SECONDS) & (off_by[:, 1] <= leeway)
    return rows[fits], columns[fits]


def overlapping(marked: np.ndarray, found: np.ndarray) -> Pairs:
    """The intersection is at least LEAST_IOU of the union."""
    rows, columns = _neighbours(marked, found)
    inner, outer = np.sort([marked[rows], found[columns]], axis=0)
    fits = inner[:, 1] - outer[:, 0] + _ROUNDING >= LEAST_IOU * (outer[:, 1] - inner[:, 0])
    return rows[fits], columns[fits]


def one_to_one(pairs: Pairs) -> int:
    """The most of them that share no event."""
    if len(set(pairs[0])) == len(set(pairs[1])) == len(pairs[0]):
        return len(pairs[0])
    return int((maximum_bipartite_matching(csr_array((np.ones(len(pairs[0])), pairs))) >= 0).sum())


def segments_of(spans: np.ndarray) -> set[int]:
    """Those that an event touches."""
    firsts, stops = np.floor(spans[:, 0] / SEGMENT_SECONDS), np.ceil(spans[:, 1] / SEGMENT_SECONDS)
    return {n for a, b in zip(firsts, stops, strict=True) for n in range(int(a), int(b))}


def _neighbours(marked: np.ndarray, found: np.ndarray) -> Pairs:
    """Pairs that come near each other. `found` is in order, and its events do not overlap."""
    reach = COLLAR_SECONDS + _ROUNDING
    firsts = np.searchsorted(found[:, 1], marked[:, 0] - reach)
    counts = np.searchsorted(found[:, 0], marked[:, 1] + reach, "right") - firsts
    rows = np.repeat(np.arange(len(marked)), counts)
    return rows, np.arange(len(rows)) + (firsts - (np.cumsum(counts) - counts))[rows]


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
    recordings = zip(
        predictions["seed"],
        predictions["item"],
        predictions["end"],
        marks_of(predictions["item"], marks),
        strict=True,
    )
    counts = [
        list(
            _counts(marked, [spans[rows.get((seed, item, name), none)] for name in EVENTS], seconds)
        )
        if marked.is_timed
        else [0] * len(COUNTS)
        for seed, item, seconds, marked in recordings
    ]
    return predictions.assign(**dict(zip(COUNTS, np.array(counts, float).T, strict=True)))


def _counts(marks: Marks, found: list[np.ndarray], seconds: float) -> Iterator[float]:
    for sound, ours in enumerate(found):
        theirs = marks.events(sound)
        yield from (len(theirs), len(ours))
        for criterion in (in_collars, overlapping):
            yield one_to_one(criterion(theirs, ours))
        marked, called = segments_of(theirs), segments_of(ours)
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
    by_kind = _of_sounds({n: np.stack([named[f"n_{n}_{s}"] for s in EVENTS]) for n in _OF_A_SOUND})
    scores = {
        f"{kind}_{sound}": values[n]
        for kind, values in by_kind.items()
        for n, sound in enumerate(EVENTS)
    }
    for kind, values in by_kind.items():
        scores[kind] = percent(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0)) / 100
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
