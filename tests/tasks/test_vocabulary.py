"""The classes in which a model and some data meet."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import random_predictions
from lungsound.core.vocabulary import Task, map_classes, sound_of
from lungsound.corpora.tasks import ICBHI_TASKS, SPRSOUND_TASKS
from lungsound.tasks.predictions import in_classes
from lungsound.tasks.scores import mean_scores, total_counts, two_class_scores

FOUR, SEVEN = ICBHI_TASKS["cycles4"], SPRSOUND_TASKS["events7"]
TASKS = [*ICBHI_TASKS.values(), *SPRSOUND_TASKS.values()]


def own(*classes):
    return Task("own labels", classes, classes[0])


@pytest.mark.parametrize(
    ("sound", "labels"),
    [
        ("crackle", ["Fine Crackle", "coarse_crackles", "RALES", "DAS", "FineCrackles"]),
        ("wheeze", ["Wheezes", "Rhonchi", "stridor", "expiratory wheeze", "CAS"]),
        ("both", ["Both", "Wheeze+Crackle", "crackles and wheezes", "CAS & DAS"]),
        (None, ["no-crackle", "cough", "COPD", "fine", "wheeze or cough", "abnormal", "", "1"]),
    ],
)
def test_a_label_is_a_sound_only_if_all_its_words_say_so(sound, labels):
    assert [sound_of(label) for label in labels] == [sound] * len(labels)


@pytest.mark.parametrize(
    ("model", "data", "classes", "words"),
    [
        (SEVEN, SEVEN, SEVEN.classes, "by name"),
        (
            FOUR,
            own("Healthy", "Wheeze", "BOTH", "Crackle"),
            ("Healthy", "Wheeze", "BOTH", "Crackle"),
            "by name",
        ),
        (own("a", "b", "c"), own("a", "c"), ("a", "c", "b"), "by name"),
        (SEVEN, FOUR, FOUR.classes, "Rhonchi, Stridor count as wheeze"),
        (FOUR, own("normal", "rhonchi"), FOUR.classes, "The data's rhonchi counts as wheeze"),
        (FOUR, own("healthy", "COPD"), ("normal", "abnormal"), "as normal against abnormal"),
        (ICBHI_TASKS["cycles2"], SEVEN, ("normal", "abnormal"), "as normal against abnormal"),
        (ICBHI_TASKS["crackles"], FOUR, ("normal", "abnormal"), "no-crackle counts as normal"),
        (SPRSOUND_TASKS["records5"], FOUR, (*FOUR.classes, "Poor Quality"), "shared vocabulary"),
    ],
)
def test_classes_meet_as_finely_as_both_sides_allow(model, data, classes, words):
    mapping = map_classes(model, data)
    assert mapping.task.classes == classes
    assert words in mapping.in_words


@given(st.sampled_from(TASKS), st.sampled_from(TASKS))
def test_normal_stays_normal_and_abnormal_stays_abnormal(model, data):
    mapping = map_classes(model, data)
    for task, renamed in ((model, mapping.of_model), (data, mapping.of_data)):
        assert renamed[task.normal] == mapping.task.normal
        assert {renamed[name] for name in task.abnormal} <= set(mapping.task.abnormal)
        assert {renamed[name] for name in task.unscored} <= set(mapping.task.unscored)


def test_renamed_predictions_score_as_any_abnormal_answer_does():
    rows, mapping = random_predictions(), map_classes(FOUR, ICBHI_TASKS["cycles2"])
    renamed = in_classes(rows, mapping.task, mapping.of_model, mapping.of_model)
    expected = two_class_scores(total_counts(rows, FOUR), FOUR)["as"][0]
    assert mean_scores(renamed, mapping.task)["as"] == pytest.approx(expected, abs=0.01)
    np.testing.assert_allclose(renamed["p_abnormal"], 1 - rows["p_normal"], atol=1e-6)
