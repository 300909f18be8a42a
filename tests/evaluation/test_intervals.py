"""The intervals against the beta distribution, and how often they hold the truth."""

import importlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from helpers import ROOT
from lungsound.core.vocabulary import Task
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.summary import with_intervals, with_soft_scores

TASK, FEW = Task("", ("normal", "ill"), "normal"), EvaluateParams(resamples=200, seed=0)


def patients(labels, p_ill):
    p_ill = np.array(p_ill, float)
    answers = {"predicted": np.where(p_ill > 0.5, "ill", "normal"), "p_normal": 1 - p_ill}
    return pd.DataFrame(
        {"seed": 0, "patient": range(len(labels)), "label": labels, "p_ill": p_ill, **answers}
    )


@pytest.mark.parametrize(("found", "missed"), [(5, 1), (6, 0), (0, 3), (30, 20)])
def test_a_share_of_patients_has_the_ends_of_two_beta_distributions(found, missed):
    table = patients(["ill"] * (found + missed), [1] * found + [0] * missed)
    low = stats.beta.ppf(0.025, found, missed + 0.5) if found else 0
    high = stats.beta.ppf(0.975, found + 0.5, missed) if missed else 1
    ends = with_intervals(table, TASK, EvaluateParams(resamples=100_000, seed=0))["interval_95"]
    assert ends["se"] == pytest.approx([100 * low, 100 * high], abs=0.8)


def test_four_patients_who_score_alike_get_a_wide_interval():
    table = patients(["normal", "ill"] * 24, [0, 1] * 20 + [1, 0] * 4)
    table["patient"] %= 4
    found = with_soft_scores(table, TASK, FEW)
    low, high = found["interval_95"]["as"]
    assert low < 60 < found["scores"]["as"] == 83.33 < 88 < high


@given(
    st.lists(st.tuples(st.booleans(), st.sampled_from([0, 0.4, 0.6, 1])), min_size=2, max_size=9)
)
def test_every_interval_has_width_and_holds_its_score(rows):
    table = patients(["ill" if ill else "normal" for ill, _ in rows], [p for _, p in rows])
    found = with_soft_scores(table, TASK, FEW)
    for name, (low, high) in found["interval_95"].items():
        assert low is None or low <= found["scores"][name] <= high > low, name
    assert found["interval_95"]["accuracy"][0] is not None


@pytest.mark.slow
def test_simulated_studies_of_six_patients_are_covered(monkeypatch):
    path = ROOT / "benchmarks"
    monkeypatch.syspath_prepend(path)
    simulation = importlib.import_module("intervals")
    monkeypatch.setattr(simulation, "POPULATION", 4000)
    monkeypatch.setattr(simulation, "PARAMS", FEW)
    held = simulation.coverage("12 items each", 6, 1.3, trials=40)
    assert min(held[name] for name in (*simulation.SCORES, "as_difference")) >= 90
