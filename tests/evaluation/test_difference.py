"""The paired interval against SciPy's t-tests, and how often it cries wolf."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from helpers import random_predictions
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.evaluation import difference
from lungsound.evaluation.difference import Difference, differences
from lungsound.experiments.comparison import verdict

TASK = ICBHI_TASKS["cycles4"]
ITEMS = random_predictions(items=1000, patients=10)


def run(accuracies, first_seed=0):
    """Every patient is as right as the next, so only seeds differ."""
    place = np.arange(len(ITEMS)) % 100
    wrong = np.roll(ITEMS["label"], 1)
    return pd.concat(
        ITEMS.assign(seed=seed, predicted=np.where(place < share, ITEMS["label"], wrong))
        for seed, share in enumerate(accuracies, first_seed)
    )


@pytest.mark.parametrize("first_seed", [0, 10])
def test_seeds_alone_give_students_interval_paired_or_welchs(first_seed):
    a, b = [50, 56, 61, 53], [55, 60, 68, 56]
    found = differences(run(a), run(b, first_seed), TASK)["accuracy"]
    test = stats.ttest_ind(b, a, equal_var=False) if first_seed else stats.ttest_rel(b, a)
    assert (found.low, found.high) == pytest.approx(test.confidence_interval(), abs=0.05)
    assert found.points == pytest.approx(4.75)


def test_one_seed_against_several_borrows_their_spread():
    found = differences(run([70]), run([50, 56, 61]), TASK)["accuracy"]
    expected = stats.ttest_ind([50, 56, 61], [70]).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected, abs=0.15)


def test_pairing_finds_a_small_gain_among_very_different_patients():
    place, patient = np.arange(1000) % 100, ITEMS["patient"].astype(int)
    a, b = (
        ITEMS.assign(
            predicted=np.where(
                place < 9 * patient + gain, ITEMS["label"], np.roll(ITEMS["label"], 1)
            )
        )
        for gain in (0, 1 + patient % 3)
    )
    found = differences(a, b, TASK)["accuracy"]
    assert 1 < found.low < found.points < found.high < 3
    assert np.isnan(differences(a, a, TASK)["as"].high)


def test_patients_of_one_size_give_the_paired_t_interval():
    place, patient = np.arange(1000) % 100, ITEMS["patient"].astype(int)
    right = np.array(
        [[50, 61, 40, 72, 55, 48, 66, 59, 70, 45], [55, 60, 52, 75, 54, 58, 66, 70, 71, 50]]
    )
    wrong = np.roll(ITEMS["label"], 1)
    a, b = (
        ITEMS.assign(predicted=ITEMS["label"].where(place < own[patient], wrong)) for own in right
    )
    found, expected = differences(a, b, TASK)["accuracy"], stats.ttest_rel(*right[::-1])
    assert (found.low, found.high) == pytest.approx(expected.confidence_interval(), abs=0.15)


def test_equally_good_runs_are_seldom_told_apart(monkeypatch):
    monkeypatch.setattr(difference, "RESAMPLING", difference.Paired(resamples=200, seed=0))
    runs = [random_predictions(seed, 320, 40) for seed in range(160)]
    found = [differences(a, b, TASK)["as"] for a, b in zip(runs[::2], runs[1::2], strict=True)]
    assert 1 <= sum(not own.low <= 0 <= own.high for own in found) <= 10  # 4 are expected


@pytest.mark.parametrize(
    ("ends", "seeds", "words"),
    [
        ((-1, 5), (3, 3), ["2.0 points higher", "is not distinguishable from noise"]),
        ((1, 3), (3, 3), ["is distinguishable from noise, of patients and of seeds"]),
        ((1, 3), (1, 1), ["the noise of patients alone", "leaves out the noise of training"]),
        ((1, 3), (1, 3), ["taken to vary as the other"]),
        ((np.nan, np.nan), (1, 1), ["2.0 points higher", "No verdict"]),
    ],
)
def test_the_verdict_claims_no_more_than_the_interval_covers(ends, seeds, words):
    text = " ".join(verdict("AS", Difference(50, 52, *ends), *seeds))
    assert all(own in text for own in words)
