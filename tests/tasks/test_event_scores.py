"""Found events against marked ones."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import STORED
from lungsound.core.files import read_json
from lungsound.tasks.detection import scores as matching
from lungsound.tasks.detection.scores import counts_by_patient, event_scores, with_counts

spans = st.lists(st.integers(1, 12), max_size=8).map(
    lambda gaps: np.cumsum(gaps[: len(gaps) // 2 * 2]).reshape(-1, 2) / 16
)


def scores_of(recordings, is_exact=True):
    """Each lasts half a minute, and has `marked` and `found` rows of start, end and sound."""
    marks, events = (
        pd.DataFrame(
            [(str(n), *row) for n, own in enumerate(recordings) for row in own[side]],
            columns=["item", "start", "end", name],
        )
        for side, name in (("marked", "label"), ("found", "predicted"))
    )
    names = list(map(str, range(len(recordings))))
    rows = pd.DataFrame({"item": names, "patient": names, "seed": 0, "end": 30.0})
    counted = with_counts(rows, events.assign(seed=0), marks.assign(is_exact=is_exact))
    return {k: v[0] for k, v in event_scores(counts_by_patient(counted).sum(axis=0)).items()}


@pytest.mark.parametrize("case", read_json(STORED / "sed_eval.json"), ids=itertools.count())
def test_the_scores_are_those_of_sed_eval(case):
    ours = scores_of(case["recordings"])
    assert {name: ours[name] for name in case["scores"]} == pytest.approx(case["scores"])


@given(spans, spans)
def test_matching_equals_trying_every_pairing(marked, found):
    def in_collars(a, b):
        return abs(a[0] - b[0]) <= 0.2 and abs(a[1] - b[1]) <= max(0.2, (a[1] - a[0]) / 10)

    def overlapping(a, b):
        return min(a[1], b[1]) - max(a[0], b[0]) >= (max(a[1], b[1]) - min(a[0], b[0])) / 2

    for fits in (in_collars, overlapping):
        most = max(
            sum(b is not None and fits(a, b) for a, b in zip(marked, order, strict=True))
            for order in itertools.permutations([*found, *[None] * len(marked)], len(marked))
        )
        assert matching.one_to_one(getattr(matching, fits.__name__)(marked, found)) == most


def test_an_onset_exactly_at_the_collar_counts_whatever_its_rounding():
    own = {"marked": [(0.6, 2, "wheeze")], "found": [(0.8, 2, "wheeze")]}
    assert 0.8 - 0.6 > 0.2 and scores_of([own])["event_f1"] == 100


def test_false_alarms_count_only_in_normal_recordings():
    alarms = [(1, 2, "wheeze"), (1, 2, "crackle"), (5, 6, "wheeze")]
    scores = scores_of(
        [
            {"marked": [(0, 3, "normal")], "found": alarms},
            *[{"marked": [(0, 3, "normal")], "found": []}] * 3,
            {"marked": [(9, 10, "both")], "found": alarms},
        ]
    )
    assert (scores["normal_flagged"], scores["false_alarms_per_minute"]) == (25, 1.5)
    assert (scores["error_rate_wheeze"], scores["error_rate_crackle"]) == (500, 300)


def test_a_sound_that_is_never_marked_is_in_no_mean_and_overlapping_marks_are_one():
    marked = [(1, 2, "wheeze"), (1.5, 3, "wheeze"), (3, 4, "wheeze")]
    scores = scores_of([{"marked": marked, "found": [(1, 3, "wheeze"), (7, 8, "crackle")]}])
    assert np.isnan(scores["event_f1_crackle"])
    assert scores["event_f1"] == scores["event_f1_wheeze"] == pytest.approx(200 / 3)


def test_weak_marks_give_no_event_score():
    own = {"marked": [(1, 2, "wheeze")], "found": [(1, 2, "wheeze")]}
    assert np.isnan(scores_of([own], is_exact=False)["event_f1"])
