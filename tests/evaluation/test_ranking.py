"""AUROC and its interval, against scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from helpers import random_predictions
from lungsound.core.task import Task
from lungsound.corpora.icbhi.tasks import ICBHI_TASKS
from lungsound.evaluation.difference import differences
from lungsound.evaluation.intervals import patient_draws
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.ranking import aurocs, resampled_aurocs
from lungsound.evaluation.summary import headline, summarise

TASK, FEW = ICBHI_TASKS["cycles4"], EvaluateParams(resamples=100, seed=0)


def area(rows, weights=None):
    return 100 * roc_auc_score(rows["label"] != "normal", -rows["p_normal"], sample_weight=weights)


@given(st.integers(0, 999), st.integers(0, 3))
def test_each_seeds_area_is_scikit_learns_also_with_ties(seed, digits):
    runs = [random_predictions(seed + n).assign(seed=n).round(digits) for n in range(2)]
    assert aurocs(pd.concat(runs), TASK) == pytest.approx([area(rows) for rows in runs])


def test_a_resample_weighs_each_item_as_often_as_its_patient_is_drawn():
    rows = random_predictions().round(1)
    patient = pd.factorize(rows["patient"], sort=True)[0]
    expected = [area(rows, draw[patient]) for draw in patient_draws(20, FEW)]
    assert resampled_aurocs(rows, TASK, FEW)[:, 0] == pytest.approx(expected)


def test_a_class_that_counts_in_no_score_is_left_out():
    rows, task = random_predictions(), Task("", TASK.classes, "normal", unscored=("both",))
    scored = rows[rows["label"] != "both"]
    expected = roc_auc_score(scored["label"] != "normal", scored["p_crackle"] + scored["p_wheeze"])
    assert aurocs(rows, task) == pytest.approx([100 * expected])


def test_the_headline_has_it_with_an_interval_unless_one_kind_of_item_is_missing():
    rows = random_predictions()
    scores = headline(summarise(rows, TASK, FEW))
    assert scores["auroc_low"] < scores["auroc"] == round(area(rows), 2) < scores["auroc_high"]
    assert "auroc" not in headline(summarise(rows[rows["label"] != "normal"], TASK, FEW))


def test_a_new_threshold_changes_no_area_and_a_better_ranking_does():
    rows = random_predictions()
    same = differences(rows, rows.assign(p_normal=rows["p_normal"] ** 2), TASK)["auroc"]
    assert (same.points, same.low, same.high) == pytest.approx((0, 0, 0))
    better = rows.assign(p_normal=np.where(rows["label"] == "normal", 0.9, 0.1))
    gain = differences(rows, better, TASK)["auroc"]
    assert 0 < gain.low < gain.points == pytest.approx(100 - area(rows))
