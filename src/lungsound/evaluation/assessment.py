"""All that is said of a table of predictions, whether a run or `lungsound score` made it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lungsound.core.audio_store import AudioStore
from lungsound.core.errors import InputError, listed
from lungsound.core.findings import Finding, gravest_first, marks_of, texts_of
from lungsound.core.items import Items, is_own
from lungsound.evaluation.events import event_caveats, with_event_scores
from lungsound.evaluation.figures import events_plot
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.plotting import Plot
from lungsound.evaluation.subgroups import ATTRIBUTES, make_up, subgroup_scores
from lungsound.evaluation.summary import headline, summarise
from lungsound.evaluation.trivial import near_the_model, with_trivial_scores
from lungsound.tasks.predictions import judged, unjudged_counts


@dataclass(frozen=True)
class Assessment:
    items: Items
    predictions: pd.DataFrame  # those that are scored, with what is known of their items
    summary: dict[str, Any]
    findings: list[Finding]
    plots: dict[str, Plot] = field(default_factory=dict)  # those that need the audio

    def label(self, opening: str) -> str:
        """`opening` describes the data, and so has the corpus's own marks."""
        marks = marks_of(found for found in self.findings if found not in self.items.findings)
        return "; ".join([opening, *marks])

    @property
    def corrected(self) -> dict[str, int]:
        parts = {"all": self.items.table["item"], "test": self.predictions["item"]}
        return {name: self.items.corrected_among(names) for name, names in parts.items()}

    def details(self, data: str, findings: Sequence[Finding], **facts: Any) -> dict[str, Any]:
        """As details.json has them."""
        about = {"data": data, "task": self.items.task.name, "caveats": caveats_of(findings)}
        kinds = [finding._asdict() for finding in gravest_first(findings)]
        return about | {"findings": kinds} | facts | self.summary

    @property
    def scores(self) -> dict[str, float]:
        return headline(self.summary)


def assess(
    predictions: pd.DataFrame,
    events: pd.DataFrame | None,
    items: Items,
    splits: pd.DataFrame,
    store: AudioStore | None,
    params: EvaluateParams,
    has_test_sets: bool,
) -> Assessment:
    """`splits` has the items' columns too, and says what the trivial predictors are fitted on.

    The test sets are parts of the official test part only. Only events need the `store`.
    """
    task, table, unjudged, plots = items.task, items.table, unjudged_counts(predictions), {}
    if predictions["predicted"].isna().all():
        raise InputError(f"no item can be judged: they are {listed(list(unjudged['by_reason']))}.")
    added = ["item", "device", *ATTRIBUTES]
    added += ["test_set"] if has_test_sets and "test_set" in table else []
    predictions = predictions.merge(table[added], on="item")
    summary, predictions = summarise(predictions, task, params), judged(predictions)
    is_test = splits["role"] == "test"
    is_scored = is_test & splits["item"].isin(predictions["item"])
    splits = splits[is_scored | (~is_test & splits["fold"].isin(splits.loc[is_scored, "fold"]))]
    summary = with_trivial_scores(summary, splits[is_own(splits)], task)
    summary |= {
        "subgroups": subgroup_scores(predictions, task, params),
        "make_up": make_up(table[is_own(table)], task),
        "not_judged": unjudged,
    }
    if events is not None and items.marks is not None and store:
        summary = with_event_scores(summary, predictions, events, items, splits, store, params)
        plots["events"] = events_plot(predictions, events, items, store, params.seed)
    doubts = [*event_caveats(summary), *near_the_model(summary)]
    findings = [
        *items.findings,
        *(Finding("doubt", text) for text in doubts),
        *_on_unjudged(unjudged),
        *(Finding("reading", f"On reading the data: {text}") for text in items.warnings),
    ]
    return Assessment(items, predictions, summary, findings, plots)


def caveats_of(findings: Sequence[Finding]) -> list[str]:
    return [*texts_of(findings), *texts_of(findings, "reading")]


def scores_in_words(title: str, scores: Mapping[str, float], notes: Sequence[str]) -> str:
    lines = [f"{title}: " + ", ".join(f"{name} {value:.2f}" for name, value in scores.items())]
    if "as_patient_low" in scores:
        value, low, high = (scores[f"as_patient{end}"] for end in ("", "_low", "_high"))
        opening = (
            f"The labels are the patients', whose AS is {value:.1f} ({low:.1f} to {high:.1f})."
        )
        lines.insert(0, opening)
    return "\n".join([*lines, *(f"note: {note}" for note in notes)])


def _on_unjudged(counts: Mapping[str, Any]) -> Iterator[Finding]:
    reasons, labels = (
        listed([f"{count} {name}" for name, count in counts[key].items()])
        for key in ("by_reason", "by_label")
    )
    which = f"{counts['items']} item(s), or {counts['percent']:.1f}% ({reasons})"
    if counts["items"] and counts["are_scored"]:
        text = f"`lungsound predict` would not judge {which}. The network's answers count for them."
        yield Finding("doubt", text)
    elif counts["items"]:
        text = f"{which}, were not judged, and count in no score. Their labels are {labels}."
        yield Finding("doubt", text, f"without {counts['items']} item(s) not judged")
