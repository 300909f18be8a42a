"""Runs whose items, labels or classes differ."""

import numpy as np
import pytest

from helpers import random_predictions
from lungsound.core.errors import InputError
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.evaluation.difference import Difference
from lungsound.experiments import comparison
from lungsound.experiments.comparison import paired
from lungsound.experiments.overrides import without_paths
from lungsound.experiments.runs import Outcome

ROWS = random_predictions().assign(channel=np.nan, start=0.0, end=1.0)


def outcome(rows, **params):
    return Outcome("run", None, params, {}, {}, ICBHI_TASKS["cycles4"], rows, None, None)


def test_both_are_scored_on_the_shared_items_under_the_seconds_labels_whatever_their_ids():
    first = ROWS[:150].assign(item="old" + ROWS["item"])
    second = ROWS[50:].assign(label=ROWS["label"].mask(ROWS["item"] == "60", "both"))
    pair = paired(outcome(first), outcome(second))
    for side in (pair.first, pair.second):
        assert side[["item", "label", "predicted"]].equals(
            second[:100][["item", "label", "predicted"]].reset_index(drop=True)
        )
    assert "A has 150, and B has 150. Both are scored here on the 100 items" in pair.notes[0]
    assert pair.notes[1].startswith("The labels of 1 item(s) differ (60)")


def test_runs_that_share_nothing_are_refused():
    with pytest.raises(InputError, match=r"share no test item.*They differ in task"):
        paired(outcome(ROWS, task="a"), outcome(ROWS.assign(end=2.0), task="b"))


def test_no_zero_has_a_minus_sign():
    tiny = Difference(50, 49.99, -0.04, 3)
    assert "-0.0" not in comparison._line("AS", tiny)
    assert "the same as A's" in next(comparison.verdict("AS", tiny, 1, 1))


@pytest.mark.parametrize(
    ("flag", "shown"),
    [
        ("data.path=/home/me/icbhi", "data.path=PATH"),
        ("a:data.audio='~/my data'", "a:data.audio=PATH"),
        (
            "data.also=['sprsound = /home/me/s', 'demo = 1']",
            "data.also=['sprsound = PATH', 'demo = 1']",
        ),
        ("model.weights=/", "model.weights=PATH"),
        ("model.weights=timm/resnet18.a1_in1k", "model.weights=timm/resnet18.a1_in1k"),
    ],
)
def test_a_caption_has_none_of_the_users_paths(flag, shown):
    assert without_paths(flag) == shown
