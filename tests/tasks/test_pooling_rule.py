"""One rule for a patient's recordings and for a recording's stretches."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lungsound.core.vocabulary import DETECTION, EVENTS, Task
from lungsound.tasks.pooling import Judge

JUDGE = Judge(DETECTION)


def peaks(highest):
    return st.lists(st.tuples(*[st.floats(0, highest)] * 2), min_size=1, max_size=30)


def together(parts, judge=JUDGE):
    whole = judge.together(parts, np.ones(len(parts)))
    return whole.predicted, whole.p_abnormal, judge.in_words(whole, parts, "")


def of_peaks(pairs):
    return together(JUDGE.of_peaks(np.array(pairs)))


@given(peaks(1))
def test_a_sound_that_is_clear_anywhere_is_named(pairs):
    predicted, p_abnormal, heard = of_peaks(pairs)
    for sound, highest in zip(EVENTS, np.max(pairs, axis=0), strict=True):
        if highest >= 0.9:
            assert predicted in (sound, "both") and p_abnormal >= highest
            assert f"possible {sound}" not in heard and sound in heard
    assert (predicted == "normal") == (p_abnormal < 0.5)


@given(peaks(0.499))
def test_parts_that_are_each_normal_are_normal_together(pairs):
    assert of_peaks(pairs)[::2] == ("normal", f"nothing abnormal in {len(pairs)}")


@given(peaks(0.899), st.integers(2, 9))
def test_weak_evidence_does_not_add_up(pairs, times):
    expected = np.max(pairs, axis=1).mean()
    assert of_peaks(pairs)[1] == pytest.approx(expected) == of_peaks(pairs * times)[1]


def test_the_row_says_what_was_heard_where():
    quiet = [(0.1, 0.1)] * 9
    assert of_peaks([*quiet, (0.1, 0.97), (0.2, 0.97), (0.95, 0.1)]) == (
        "both", 0.97, "wheeze in 2 of 12; crackle in 1 of 12",
    )  # fmt: skip
    assert of_peaks([*quiet, (0.6, 0.1)])[::2] == ("normal", "possible crackle in 1 of 10")


@pytest.mark.parametrize(
    ("is_diagnosis", "answer"), [(True, ("healthy", 0.4)), (False, ("ill", 1))]
)
def test_a_diagnosis_keeps_its_mean(is_diagnosis, answer):
    judge = Judge(Task("", ("healthy", "ill"), "healthy", is_diagnosis=is_diagnosis))
    ill = np.array([1, 0.1, 0.1])
    parts = judge.of_items(np.array([1, 0, 0]), np.c_[1 - ill, ill])
    assert together(parts, judge)[:2] == pytest.approx(answer)


@given(peaks(1))
def test_a_verdicts_probabilities_give_its_evidence_back(pairs):
    whole = JUDGE.together(JUDGE.of_peaks(np.array(pairs)), np.ones(len(pairs)))
    normal, crackle, wheeze, both = JUDGE.probabilities(whole)
    assert normal == pytest.approx(1 - whole.p_abnormal)
    assert [crackle + both, wheeze + both] == pytest.approx(whole.evidence)


def test_one_unclear_peak_does_not_take_the_name_from_the_usual_sound():
    parts = [(0.05, 0.55)] * 10 + [(0.05, 0.2), (0.8, 0.05)]
    assert of_peaks(parts)[::2] == ("wheeze", "wheeze in 10 of 12; possible crackle in 1 of 12")
    assert of_peaks([(0.05, 0.7)] * 11 + [(0.71, 0.05)])[0] == "wheeze"
