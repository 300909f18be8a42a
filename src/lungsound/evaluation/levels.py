"""One answer for a recording or a patient whose items share a label, or for an item's seeds."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import Task
from lungsound.tasks.decision import vote
from lungsound.tasks.pooling import Judge, Verdict
from lungsound.tasks.predictions import judged

# A column of other code's answers, if they do not follow from probabilities. They count as certain.
IS_FINAL = "is_final"


def noun_of(summary: Mapping[str, Any], task: Task) -> str:
    """For one item in a report. It is no recording if it is a cycle, or one of several channels."""
    return "item" if task.unit == "cycle" or "recording" in summary["per"] else "recording"


def probabilities_of(predictions: pd.DataFrame, task: Task) -> np.ndarray:
    """NaN where other code gave none."""
    return predictions[[f"p_{label}" for label in task.classes]].to_numpy(float)


def has_probabilities(predictions: pd.DataFrame, task: Task) -> bool:
    return not np.isnan(probabilities_of(predictions, task)).any()


def voted(predictions: pd.DataFrame, task: Task, by: list[str]) -> pd.DataFrame:
    """The first row of each group, with the group's majority answer and mean probabilities."""
    groups = predictions.groupby(by, sort=False)
    answers = pd.Index(task.classes).get_indexer(predictions["predicted"])
    winners, mean = vote(groups.ngroup().to_numpy(), answers, probabilities_of(predictions, task))
    shares = {f"p_{name}": values for name, values in zip(task.classes, mean.T, strict=True)}
    return groups.head(1).assign(predicted=np.array(task.classes)[winners], **shares)


def share_a_label(predictions: pd.DataFrame, unit: str) -> bool:
    return bool((predictions.groupby(unit)["label"].nunique() == 1).all())


def pooled(predictions: pd.DataFrame, task: Task, unit: str) -> pd.DataFrame:
    """Each seed's first row of each `unit`, with the answer that `predict` gives it."""
    judge, seconds = Judge(task), (predictions["end"] - predictions["start"]).to_numpy()
    labels = pd.Index(task.classes).get_indexer(predictions["predicted"])
    units = predictions.groupby(["seed", unit], sort=False)
    tracks = predictions.groupby(["seed", "recording", "channel"], sort=False, dropna=False)
    owners = units.ngroup().to_numpy()
    rows_of_tracks = pd.Series(owners).groupby(tracks.ngroup().to_numpy()).indices.values()

    def verdicts_by(probabilities: np.ndarray) -> list[Verdict]:
        items, channels = judge.of_items(labels, probabilities), defaultdict(list)
        for rows in rows_of_tracks:
            channels[owners[rows[0]]].append(
                judge.together([items[n] for n in rows], seconds[rows])
            )
        return [judge.together(parts, np.ones(len(parts))) for _, parts in sorted(channels.items())]

    shares = np.full((len(task.classes), units.ngroups), np.nan)
    if has_probabilities(predictions, task):
        verdicts = verdicts_by(probabilities_of(predictions, task))
        shares = np.array([judge.probabilities(verdict) for verdict in verdicts]).T
    if IS_FINAL in predictions:
        verdicts = verdicts_by(np.eye(len(task.classes))[labels])
    return units.head(1).assign(
        predicted=[verdict.predicted for verdict in verdicts],
        **{f"p_{name}": values for name, values in zip(task.classes, shares, strict=True)},
    )


def pooled_by_unit(predictions: pd.DataFrame, task: Task) -> dict[str, pd.DataFrame]:
    """For each seed and recording, and each seed and patient, where those have several items."""
    answered = judged(predictions)  # the others still show whether a label is the patient's
    return {
        unit: pooled(answered, task, unit)
        for unit in ("recording", "patient")
        if answered.duplicated(["seed", unit]).any() and share_a_label(predictions, unit)
    }


def misclassified_patients(predictions: pd.DataFrame, task: Task) -> list[dict[str, Any]] | None:
    """Those whom any seed gets wrong, the worst first. None unless labels are the patients'."""
    if not share_a_label(predictions, "patient"):
        return None
    predictions = judged(predictions)
    votes = pooled(predictions, task, "patient")
    wrong = votes[votes["predicted"] != votes["label"]]
    items = predictions[predictions["patient"].isin(wrong["patient"])].groupby("patient")
    found = []
    for patient, wrong_votes in wrong.groupby("patient"):
        rows, label = items.get_group(patient), wrong_votes["label"].iloc[0]
        share = float(rows[f"p_{label}"].mean())
        found.append(
            {
                "patient": patient,
                "label": label,
                "predicted": wrong_votes["predicted"].mode()[0],
                "p_label": None if np.isnan(share) else round(share, 3),
                "seeds_wrong": len(wrong_votes),
                "items": len(rows) // rows["seed"].nunique(),
                "percent_wrong": round(100 * float((rows["predicted"] != label).mean()), 2),
            }
        )
    return sorted(found, key=lambda entry: (-entry["seeds_wrong"], entry["p_label"] or 0))
