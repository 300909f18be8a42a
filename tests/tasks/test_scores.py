"""Scores against scikit-learn and the main paper's table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import (
    accuracy_score,
    brier_score_loss,
    precision_recall_fscore_support,
    recall_score,
    roc_auc_score,
)

from helpers import random_predictions as predictions
from lungsound.corpora.tasks import ICBHI_TASKS, SPRSOUND_TASKS
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.summary import headline, summarise
from lungsound.tasks.scores import challenge_scores

TASK = ICBHI_TASKS["cycles4"]
CLASSES = np.array(TASK.classes)


def summary_of(table, resamples=100):
    return summarise(table, TASK, EvaluateParams(resamples=resamples, seed=0))


def plain_scores(table, accuracy=True):
    se = 100 * recall_score(table.label, table.predicted, labels=CLASSES[1:], average="micro")
    sp = 100 * recall_score(table.label, table.predicted, labels=["normal"], average="micro")
    expected = {"se": se, "sp": sp, "as": (se + sp) / 2, "hs": 2 * se * sp / (se + sp)}
    expected |= {"accuracy": 100 * accuracy_score(table.label, table.predicted)} if accuracy else {}
    return pytest.approx(expected | {"score": (expected["as"] + expected["hs"]) / 2}, abs=0.006)


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_every_score_equals_scikit_learns(seed):
    table = predictions(seed)
    summary = summary_of(table)
    for own, rows in (
        (summary["scores"], table),
        (summary["by_device"]["b"], table.query("device == 'b'")),
    ):
        area = roc_auc_score(rows.label == "normal", rows.p_normal)
        assert own.pop("auroc") == pytest.approx(100 * area, abs=0.006)
        del own["log_loss"], own["average_precision"]  # which have their own tests
    assert summary["scores"] == plain_scores(table)
    assert summary["two_class"] == plain_scores(table.replace(["wheeze", "both"], "crackle"), False)
    probabilities = table[[f"p_{label}" for label in sorted(CLASSES)]]
    brier = brier_score_loss(table.label, probabilities, scale_by_half=True)
    assert summary["brier"] == pytest.approx(100 * brier, abs=0.006)
    own = table[table.device == "b"]
    assert summary["by_device"]["b"].pop("items") == len(own)
    assert summary["by_device"]["b"] == plain_scores(own)
    by_class = precision_recall_fscore_support(table.label, table.predicted, labels=CLASSES)
    for name, expected in zip(("precision", "recall", "f1"), by_class, strict=False):
        ours = [summary["by_class"][label][name] for label in CLASSES]
        assert ours == pytest.approx(100 * expected, abs=0.006)
    for label, own in summary["by_class"].items():
        specificity = 100 * recall_score(table.label != label, table.predicted != label)
        expected = pytest.approx((specificity, 100 - specificity), abs=0.006)
        assert (own["specificity"], own["false_alarm_rate"]) == expected


def test_two_class_intervals_are_those_of_a_task_with_the_abnormal_classes_merged():
    table = predictions(0).assign(test_set=lambda rows: rows.device)
    summary, merged = summary_of(table), table.replace(["wheeze", "both"], "crackle")
    expected = summary_of(merged)
    pairs = [(summary, expected), (summary["by_test_set"]["b"], expected["by_test_set"]["b"])]
    for ours, theirs in pairs:
        assert ours["two_class_interval_95"]["score"] == theirs["interval_95"]["score"]
        assert ours["two_class_interval_95"]["score"] != ours["interval_95"]["score"]


def test_the_papers_best_row_follows_from_its_se_and_sp():
    scores = challenge_scores(np.array([[7934, 2066], [6276, 3724]]), ICBHI_TASKS["cycles2"])
    assert (scores["as"], scores["hs"]) == pytest.approx((58.29, 50.69), abs=0.01)


def test_chens_score_follows_from_their_se_and_sp_and_poor_quality_counts_in_neither():
    counts = np.array([[94, 3, 3], [29, 68, 3], [500, 0, 0]])
    scores = challenge_scores(counts, SPRSOUND_TASKS["records3"])
    assert [round(scores[name]) for name in ("as", "hs", "score")] == [81, 79, 80]


def test_always_answering_normal_scores_50():
    scores = summary_of(predictions().assign(predicted="normal"))["scores"]
    del (
        scores["auroc"],
        scores["average_precision"],
        scores["log_loss"],
    )  # of the probabilities, which are unchanged
    assert scores == {"se": 0, "sp": 100, "as": 50, "hs": 0, "score": 25, "accuracy": 25}


def test_seeds_are_scored_apart_and_then_averaged():
    tables = [predictions(seed).assign(seed=seed) for seed in (3, 10)]
    each = [summary_of(table)["scores"]["as"] for table in tables]
    scores = headline(summary_of(pd.concat(tables)))
    expected = (np.mean(each), np.std(each, ddof=1))
    assert (scores["as"], scores["as_sd"]) == pytest.approx(expected, abs=0.02)


def test_the_interval_resamples_patients_and_not_items():
    table = predictions(items=4000, patients=100)
    # Half of the patients are always right and half always wrong: a binomial share of 100.
    wrong = CLASSES[(np.arange(4000) + 1) % 4]
    table["predicted"] = np.where(table.patient.astype(int) % 2, table.label, wrong)
    assert summary_of(table, 2000)["interval_95"]["as"] == pytest.approx([40.2, 59.8], abs=1.3)


def test_an_undefined_score_is_left_out_and_not_made_up():
    summary = summary_of(predictions().query("label == 'normal'"))
    assert summary["scores"]["se"] is None
    assert set(headline(summary)) == {"sp", "accuracy", "brier"}
