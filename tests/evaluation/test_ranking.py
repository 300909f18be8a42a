"""AUROC, average precision and their intervals, against scikit-learn."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import average_precision_score, roc_auc_score

from helpers import random_predictions, real_weights
from lungsound.core.vocabulary import Task
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.evaluation.difference import RESAMPLING, differences
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.probability_scores import (
    abnormal_against_normal,
    rankings,
    resampled_rankings,
)
from lungsound.evaluation.summary import headline, summarise

TASK, FEW = ICBHI_TASKS["cycles4"], EvaluateParams(resamples=100, seed=0)


def area(rows, weights=None):
    return 100 * roc_auc_score(rows["label"] != "normal", -rows["p_normal"], sample_weight=weights)


def precision(rows, weights=None):
    truth = rows["label"] != "normal"
    return 100 * average_precision_score(truth, -rows["p_normal"], sample_weight=weights)


@given(st.integers(0, 999), st.integers(0, 3))
def test_each_seeds_area_is_scikit_learns_also_with_ties(seed, digits):
    runs = [random_predictions(seed + n).assign(seed=n).round(digits) for n in range(2)]
    found = rankings(pd.concat(runs), abnormal_against_normal(TASK))
    assert found["auroc"] == pytest.approx([area(rows) for rows in runs])
    assert found["average_precision"] == pytest.approx([precision(rows) for rows in runs])


def test_each_class_is_ranked_against_the_rest_for_items_and_for_patients():
    rows = random_predictions()
    rows["label"] = np.array(TASK.classes)[rows["patient"].astype(int) % 4]
    summary = summarise(rows, replace(TASK, is_diagnosis=True), FEW)
    patients = rows.groupby(["patient", "label"], as_index=False).mean(numeric_only=True)
    for table, found in ((rows, summary), (patients, summary["per"]["patient"])):
        for name, own in found["by_class"].items():
            pair = table["label"] == name, table[f"p_{name}"]
            expected = [100 * score(*pair) for score in (roc_auc_score, average_precision_score)]
            assert [own["auroc"], own["average_precision"]] == pytest.approx(expected, abs=0.006)
            assert all(low < own[key] < high for key, (low, high) in own["interval_95"].items())


def test_a_resample_weighs_each_item_as_its_patient():
    rows = random_predictions().round(1)
    found = resampled_rankings(rows, abnormal_against_normal(TASK), RESAMPLING)
    for name, score in {"auroc": area, "average_precision": precision}.items():
        expected = [score(rows, weights) for weights in real_weights(rows, 30)]
        assert found[name][:30, 0] == pytest.approx(expected)


def test_a_class_that_counts_in_no_score_is_left_out():
    rows, task = random_predictions(), Task("", TASK.classes, "normal", unscored=("both",))
    scored = rows[rows["label"] != "both"]
    expected = roc_auc_score(scored["label"] != "normal", scored["p_crackle"] + scored["p_wheeze"])
    assert rankings(rows, abnormal_against_normal(task))["auroc"] == pytest.approx([100 * expected])


def test_the_headline_has_it_with_an_interval_unless_one_kind_of_item_is_missing():
    rows = random_predictions()
    scores = headline(summarise(rows, TASK, FEW))
    assert scores["auroc_low"] < scores["auroc"] == round(area(rows), 2) < scores["auroc_high"]
    assert "auroc" not in headline(summarise(rows[rows["label"] != "normal"], TASK, FEW))


def test_a_new_threshold_changes_no_area_and_a_better_ranking_does():
    rows = random_predictions()
    same = differences(rows, rows.assign(p_normal=rows["p_normal"] ** 2), TASK)["auroc"]
    assert same.points == pytest.approx(0) and np.isnan(same.low)
    better = rows.assign(p_normal=np.where(rows["label"] == "normal", 0.9, 0.1))
    gain = differences(rows, better, TASK)["auroc"]
    assert 0 < gain.low < gain.points == pytest.approx(100 - area(rows))
