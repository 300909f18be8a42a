"""A detector's event scores, with their intervals and the baseline of an energy detector."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.audio_store import AudioStore, Clip, Excerpt
from lungsound.core.items import Items, is_own
from lungsound.core.vocabulary import EVENTS
from lungsound.evaluation.intervals import MADE_UP, intervals_95, resampled_sums, typical_size
from lungsound.evaluation.params import EvaluateParams
from lungsound.tasks.detection.fitting import fit_rules
from lungsound.tasks.detection.frames import Frames
from lungsound.tasks.detection.marks import marks_of
from lungsound.tasks.detection.rules import UNFITTED
from lungsound.tasks.detection.scores import (
    COUNTS,
    counts_by_patient,
    event_scores,
    mean_event_scores,
    split_off_events,
    with_counts,
)
from lungsound.tasks.scores import means, rounded
from lungsound.tasks.task import FOUND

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
    for _, of_fold in splits.groupby("fold"):
        training, test = (
            of_fold["item"][of_fold["role"] == "train"],
            of_fold[of_fold["role"] == "test"],
        )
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


def with_event_scores(
    summary: dict[str, Any],
    predictions: pd.DataFrame,
    events: pd.DataFrame,
    items: Items,
    splits: pd.DataFrame,
    store: AudioStore,
    params: EvaluateParams,
) -> dict[str, Any]:
    """`summary` is that of the whole recordings, and gains the events' scores beside its own."""
    assert items.marks is not None
    counted = with_counts(predictions, events, items.marks)
    found, first = _scored(counted, params), counted.drop_duplicates("item")
    by_seed = {str(seed): mean_event_scores(rows) for seed, rows in counted.groupby("seed")}
    spreads = pd.DataFrame(by_seed, dtype=float).std(axis=1)
    about: dict[str, Any] = {
        "untimed_recordings": sum(
            not marks.is_timed for marks in marks_of(first["item"], items.marks)
        ),
        "marked": {name: int(first[f"n_marked_{name}"].sum()) for name in EVENTS},
        "found": {
            name: rounded(counted[f"n_found_{name}"].sum() / len(by_seed)) for name in EVENTS
        },
        "by_seed": by_seed,
        "by_test_set": {
            name: _scored(rows, params)
            for name, rows in (counted.groupby("test_set") if "test_set" in counted else [])
        },
        "energy": None,
    }
    if any(about["marked"].values()):
        baseline = split_off_events(energy_answers(items, splits[is_own(splits)], store))
        about["energy"] = _scored(with_counts(*baseline, items.marks), params)
    found["sd_over_seeds"] = {name: rounded(value) for name, value in spreads.items()}
    return (
        summary | {key: values | summary[key] for key, values in found.items()} | {"events": about}
    )


def resampled_event_scores(counts: np.ndarray, params: EvaluateParams) -> dict[str, np.ndarray]:
    """Each (resamples, seeds), from `counts_by_patient`, by the same draws as the other scores."""
    return event_scores(resampled_sums(counts, _made_up(counts[:, 0])[:, None], params))


def _made_up(counts: np.ndarray) -> np.ndarray:
    """(MADE_UP, COUNTS). One who is wrong has a false event for each mark or normal recording."""
    real = pd.DataFrame(counts, columns=COUNTS)
    made_up = pd.DataFrame(0.0, range(MADE_UP), COUNTS)
    normal = typical_size(real["n_normal"].to_numpy())
    minutes = normal * real["n_normal_minutes"].sum() / (real["n_normal"].sum() or 1)
    made_up.loc[[0, 1], ["n_normal", "n_normal_minutes"]] = normal, minutes
    made_up.loc[1, ["n_normal_flagged", "n_false_alarms"]] = normal
    kinds = {"": ("in_collars", "overlapping"), "segments_": ("segments_shared",)}
    for sound, (kind, hits) in itertools.product(EVENTS, kinds.items()):
        size = typical_size(real[f"n_{kind}marked_{sound}"].to_numpy())
        made_up.loc[[2, 3], [f"n_{kind}marked_{sound}", f"n_{kind}found_{sound}"]] = size
        made_up.loc[2, [f"n_{name}_{sound}" for name in hits]] = size
    return made_up.to_numpy()


def _scored(counted: pd.DataFrame, params: EvaluateParams) -> dict[str, Any]:
    counts = counts_by_patient(counted)
    by_seed, resampled = event_scores(counts.sum(axis=0)), resampled_event_scores(counts, params)
    return {"scores": means(by_seed), "interval_95": intervals_95(by_seed, resampled, len(counts))}


def event_caveats(summary: Mapping[str, Any]) -> list[str]:
    if not (about := summary.get("events")):
        return []
    if not about["energy"]:
        return [
            "Events cannot be scored, because no scored recording has the exact times of a crackle "
            "or a wheeze. The scores are those of whole recordings."
        ]
    caveats = [
        f"No {name} is marked, so it has no event scores."
        for name, n in about["marked"].items()
        if not n
    ]
    if count := about["untimed_recordings"]:
        caveats.append(f"{count} recording(s) have no exact times, and count in no event score.")
    ours, (low, _) = summary["scores"]["event_f1"], summary["interval_95"]["event_f1"]
    if (rival := about["energy"]["scores"]["event_f1"]) >= (ours if low is None else low):
        caveats.append(
            f"The model (event F1 {ours:.1f}) is not clearly better than an energy detector, which "
            f"scores {rival:.1f}."
        )
    return caveats
