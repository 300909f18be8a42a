"""All that is said of a table of predictions, whether a run or `lungsound score` made it."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lungsound.core.items import Items, is_own
from lungsound.evaluation.events import event_caveats
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.subgroups import ATTRIBUTES, make_up, subgroup_scores
from lungsound.evaluation.summary import summarise
from lungsound.evaluation.trivial import near_the_model, with_trivial_scores

SYNTHETIC = "The data is synthetic. These scores say nothing about real lungs."
_ON_READING = "On reading the data"


def with_facts(predictions: pd.DataFrame, items: pd.DataFrame, has_test_sets: bool) -> pd.DataFrame:
    """The test sets are parts of the official test part only."""
    added = ["item", "device", *ATTRIBUTES, *["test_set"] * (has_test_sets and "test_set" in items)]
    return predictions.merge(items[added], on="item")


def assess(
    predictions: pd.DataFrame, items: Items, splits: pd.DataFrame, params: EvaluateParams
) -> dict[str, Any]:
    """`splits` has the items' columns too, and says what the trivial predictors are fitted on."""
    task = items.task
    summary = with_trivial_scores(
        summarise(predictions, task, params), splits[is_own(splits)], task
    )
    return summary | {
        "subgroups": subgroup_scores(predictions, task, params),
        "make_up": make_up(items.table[is_own(items.table)], task),
    }


def caveats_on(
    summary: Mapping[str, Any], items: Items, leaks: Sequence[str], findings: Sequence[str]
) -> list[str]:
    """The gravest first."""
    return [
        *[SYNTHETIC] * items.is_synthetic,
        *leaks,
        *event_caveats(summary),
        *near_the_model(summary),
        *findings,
        *(f"{_ON_READING}: {warning}" for warning in items.warnings),
    ]


def grave_among(caveats: Sequence[str]) -> list[str]:
    """Those about the scores, which go wherever the scores do."""
    return [text for text in caveats if not text.startswith(_ON_READING)]


def corrected_counts(items: Items, predictions: pd.DataFrame) -> dict[str, int]:
    parts = {"all": items.table["item"], "test": predictions["item"]}
    return {name: items.corrected_among(own) for name, own in parts.items()}


def print_scores(title: str, scores: Mapping[str, float], notes: Sequence[str]) -> None:
    if "as_patient_low" in scores:
        value, low, high = (scores[f"as_patient{end}"] for end in ("", "_low", "_high"))
        print(f"The labels are the patients', whose AS is {value:.1f} ({low:.1f} to {high:.1f}).")
    print(f"{title}: " + ", ".join(f"{name} {value:.2f}" for name, value in scores.items()))
    for note in notes:
        print(f"note: {note}")
