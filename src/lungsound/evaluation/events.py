"""A detector's event scores, with their intervals and their baseline."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.items import Items, is_own
from lungsound.core.store import AudioStore
from lungsound.core.vocabulary import EVENTS
from lungsound.evaluation.energy import energy_answers
from lungsound.evaluation.intervals import MADE_UP, intervals_95, resampled_sums, typical_size
from lungsound.evaluation.params import EvaluateParams
from lungsound.tasks.detection.marks import marks_of
from lungsound.tasks.detection.scores import (
    COUNTS,
    counts_by_patient,
    event_scores,
    mean_event_scores,
    split_off_events,
    with_counts,
)
from lungsound.tasks.tallies import means, rounded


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
    by_seed = {str(seed): mean_event_scores(own) for seed, own in counted.groupby("seed")}
    spreads = pd.DataFrame(by_seed, dtype=float).std(axis=1)
    about: dict[str, Any] = {
        "untimed_recordings": sum(not own.is_timed for own in marks_of(first["item"], items.marks)),
        "marked": {name: int(first[f"n_marked_{name}"].sum()) for name in EVENTS},
        "found": {
            name: rounded(counted[f"n_found_{name}"].sum() / len(by_seed)) for name in EVENTS
        },
        "by_seed": by_seed,
        "by_test_set": {
            name: _scored(own, params)
            for name, own in (counted.groupby("test_set") if "test_set" in counted else [])
        },
        "energy": None,
    }
    if any(about["marked"].values()):
        baseline = split_off_events(energy_answers(items, splits[is_own(splits)], store))
        about["energy"] = _scored(with_counts(*baseline, items.marks), params)
    found["sd_over_seeds"] = {name: rounded(value) for name, value in spreads.items()}
    return summary | {key: own | summary[key] for key, own in found.items()} | {"events": about}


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
    own, (low, _) = summary["scores"]["event_f1"], summary["interval_95"]["event_f1"]
    if (rival := about["energy"]["scores"]["event_f1"]) >= (own if low is None else low):
        caveats.append(
            f"The model (event F1 {own:.1f}) is not clearly better than an energy detector, which "
            f"scores {rival:.1f}."
        )
    return caveats
