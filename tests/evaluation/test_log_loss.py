"""The log loss and its interval, against scikit-learn."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import log_loss

from helpers import random_predictions, real_weights
from lungsound.core.vocabulary import Task
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.evaluation.difference import RESAMPLING, differences
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.probability_scores import log_losses, resampled_log_losses
from lungsound.evaluation.summary import headline, summarise

TASK, FEW = ICBHI_TASKS["cycles4"], EvaluateParams(resamples=100, seed=0)
NAMES = sorted(TASK.classes)
COLUMNS = [f"p_{name}" for name in NAMES]


def balanced(rows, weights=1.0):
    weights = pd.Series(weights, rows.index)
    weights = weights / weights.groupby(rows["label"] == "normal").transform("sum")
    return 100 * log_loss(rows["label"], rows[COLUMNS], labels=NAMES, sample_weight=weights)


@given(st.integers(0, 999))
def test_each_seeds_loss_is_scikit_learns_with_normal_and_abnormal_weighing_alike(seed):
    runs = [random_predictions(seed + n).assign(seed=n) for n in range(2)]
    expected = [balanced(rows) for rows in runs]
    assert log_losses(pd.concat(runs), TASK) == pytest.approx(expected, abs=0.01)


def test_a_resample_weighs_each_item_as_its_patient():
    rows = random_predictions()
    expected = [balanced(rows, weights) for weights in real_weights(rows, 30)]
    assert resampled_log_losses(rows, TASK, RESAMPLING)[:30, 0] == pytest.approx(expected)


def test_a_class_that_counts_in_no_score_is_left_out():
    rows, task = random_predictions(), Task("", TASK.classes, "normal", unscored=("both",))
    assert log_losses(rows, task) == pytest.approx([balanced(rows[rows["label"] != "both"])])


def test_the_headline_has_it_unless_one_kind_of_item_is_missing():
    rows = random_predictions()
    assert headline(summarise(rows, TASK, FEW))["log_loss"] == round(balanced(rows), 2)
    assert "log_loss" not in headline(summarise(rows[rows["label"] != "normal"], TASK, FEW))


def test_it_sees_a_sure_mistake_that_changes_no_label_and_stays_finite():
    rows = random_predictions()
    sure = rows.assign(**{f"p_{name}": 1.0 * (rows["predicted"] == name) for name in NAMES})
    found = differences(rows, sure, TASK)
    assert found["as"].points == 0
    assert 100 < found["log_loss"].low < found["log_loss"].points < 1400
