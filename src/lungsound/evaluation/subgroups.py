"""Scores by sex, age group and BMI group, and a corpus's make-up, as in Xu and Wiese."""

from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import Task
from lungsound.evaluation.intervals import intervals_95, resampled_scores
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.summary import with_intervals
from lungsound.tasks.scores import counts_by, rounded

ATTRIBUTES = ("sex", "age", "bmi")
ADULT_AGE = 18
SEXES = {"F": "female", "M": "male", "X": "other"}
# Each group's lower bound. Those of adults are the paper's, and the WHO's for BMI.
AGES = {"under 6": 0, "6 to 17": 6, "18 to 59": ADULT_AGE, "60 and over": 60}
BMIS = {"underweight": 0, "normal weight": 18.5, "overweight": 25, "obese": 30}


def groups_of(items: pd.DataFrame) -> pd.DataFrame:
    """A child has no BMI group, since the bounds hold for adults only."""
    age, bmi = items["age"].astype(float), items["bmi"].astype(float)
    return pd.DataFrame(
        {
            "sex": pd.Categorical(items["sex"].map(SEXES), SEXES.values()),
            "age": _binned(age, AGES),
            "bmi": _binned(bmi.mask(age < ADULT_AGE), BMIS),
        },
        index=items.index,
    )


def subgroup_scores(
    predictions: pd.DataFrame, task: Task, params: EvaluateParams
) -> dict[str, dict[str, Any]]:
    """For each attribute that any test item has. `predictions` needs `age, sex, bmi` too."""
    found = {}
    for attribute, group in groups_of(predictions).dropna(axis=1, how="all").items():
        parts = dict(list(predictions.groupby(group, observed=True)))
        scores = {name: with_intervals(rows, task, params) for name, rows in parts.items()}
        found[str(attribute)] = {
            "groups": scores,
            "items_without": predictions.loc[group.isna(), "item"].nunique(),
            "largest_gap": _largest_gap(parts, scores, task, params),
        }
    return found


def make_up(items: pd.DataFrame, task: Task) -> dict[str, Any]:
    """Normal and abnormal items by group: of all, and of adults of whom all three are known."""
    groups = groups_of(items)
    table = groups.assign(
        patient=items["patient"],
        normal=items["label"] == task.normal,
        abnormal=items["label"].isin(task.abnormal),
    )
    adults = table.dropna(subset=list(ATTRIBUTES))
    return {
        "all": _by_attribute(table),
        "adults": _by_attribute(adults),
        "adults_crossed": {
            ", ".join(names): _counted(rows)
            for names, rows in adults.groupby(list(ATTRIBUTES), observed=True)
        },
    }


def _largest_gap(
    parts: dict[str, pd.DataFrame], scores: dict[str, Any], task: Task, params: EvaluateParams
) -> dict[str, Any] | None:
    """In AS. The pair is picked by its scores, which its interval does not allow for."""
    averages = {name: scored["scores"]["as"] for name, scored in scores.items()}
    ranked = pd.Series(averages, dtype=float).dropna().sort_values(kind="stable").index
    if len(ranked) < 2:
        return None
    best, worst = ranked[-1], ranked[0]
    apart = params.model_copy(update={"seed": params.seed + 1})  # the groups' draws are unrelated
    high, low = (
        resampled_scores(counts_by(parts[name], "patient", task)[1], task, draws)["as"]
        for name, draws in ((best, params), (worst, apart))
    )
    gap = np.array([averages[best] - averages[worst]])
    patients = min(scores[name]["patients"] for name in (best, worst))
    # Shifted by one, so that made-up patients who are right meet those who are wrong.
    ends = intervals_95({"as": gap}, {"as": high[1:] - low[:-1]}, patients)["as"]
    return {"best": best, "worst": worst, "as": rounded(gap[0]), "interval_95": ends}


def _by_attribute(table: pd.DataFrame) -> dict[str, dict[str, dict[str, int]]]:
    return {
        attribute: {name: _counted(rows) for name, rows in table.groupby(attribute, observed=True)}
        for attribute in ATTRIBUTES
        if table[attribute].notna().any()
    }


def _counted(rows: pd.DataFrame) -> dict[str, int]:
    counts = {kind: int(rows[kind].sum()) for kind in ("normal", "abnormal")}
    return {"patients": rows["patient"].nunique(), **counts}


def _binned(values: pd.Series, lower_bounds: dict[str, Any]) -> pd.Series:
    return pd.cut(values, [*lower_bounds.values(), np.inf], right=False, labels=list(lower_bounds))
