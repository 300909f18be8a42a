"""From a detector's frames to events, and the fitting of its rules."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lungsound.core.vocabulary import SOUNDS
from lungsound.tasks.detection.fitting import fit_rules
from lungsound.tasks.detection.frames import Frames, labels_of
from lungsound.tasks.detection.marks import marks_of
from lungsound.tasks.detection.rules import UNFITTED, Rule, mean_rules

STEP, SHARP = 0.05, 0.001


def frames_with(*events, seconds=10):
    """Events of start, end, logit and sound, with the right distances to their edges."""
    middles = (np.arange(round(seconds / STEP)) + 0.5) * STEP
    values = np.full((len(middles), 2, 3), [-9.0, 0, 0])
    for start, end, logit, sound in events:
        own = (start < middles) & (middles < end)
        rows = np.broadcast_arrays(logit, middles[own] - start, end - middles[own])
        values[own, sound] = np.column_stack(rows)
    return Frames(values, STEP, seconds)


def marks(*rows, is_exact=True):
    table = pd.DataFrame(rows, columns=["start", "end", "label"])
    return marks_of(["a"], table.assign(item="a", is_exact=is_exact))[0]


@pytest.mark.parametrize("edge_share", [None, 0.5])
def test_events_get_their_edges_and_the_two_sounds_may_overlap(edge_share):
    rules = dict.fromkeys(UNFITTED, Rule(smoothing=SHARP, edge_share=edge_share))
    found = frames_with((0, 2, 3, 1), (1.5, 3, 2, 0), (5, 6, -1, 0), (9, 10, 1, 1)).events(rules)
    expected = [[0, 2, 0.953, 1], [1.5, 3, 0.881, 0], [9, 10, 0.731, 1]]
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_the_networks_edges_hold_an_event_together_over_a_dip():
    frames = frames_with((2, 4, 3, 0))
    frames.values[55:65, 0, 0] = -3
    assert len(frames.events_of(0, Rule(smoothing=SHARP))) == 2
    found = frames.events_of(0, Rule(smoothing=SHARP, edge_share=None))
    np.testing.assert_allclose(found[:, :2], [[2, 4]])


@given(st.integers(0, 999), st.integers(1, 200), st.sampled_from([None, 0.5]))
def test_any_answers_give_events_in_order_and_a_higher_threshold_only_drops_some(seed, size, share):
    values = np.random.default_rng(seed).normal(0, 1.5, (size, 2, 3))
    frames = Frames(values, STEP, (size - 0.7) * STEP)
    low, high = (Rule(threshold=own, edge_share=share, smoothing=0.03) for own in (0.2, 0.6))
    found = frames.events_of(0, low)
    assert (np.diff([0, *found[:, :2].ravel(), frames.seconds]) >= 0).all()
    assert (found[:, 1] > found[:, 0]).all()
    np.testing.assert_array_equal(frames.events_of(0, high), found[found[:, 2] >= 0.6])
    is_heard = frames.of_stretches(dict.fromkeys(UNFITTED, high))[:, 0].max() >= 0.5
    assert is_heard == bool(len(frames.events_of(0, high)))


def test_a_cycle_has_the_log_mean_exp_of_its_frames_and_the_label_of_both_sounds():
    frames = frames_with((1, 1.5, 4, 0), (1, 2, 2, 1), (4, 5, 2, 1))
    spans = np.array([[1, 2], [4, 5], [7, 8], [9.99, 10.2]])
    assert frames.pooled(spans)[0, 0] == pytest.approx(np.log((np.exp(4) + np.exp(-9)) / 2))
    labels, probabilities = labels_of(frames.of_cycles(spans, UNFITTED))
    assert [SOUNDS[n] for n in labels] == ["both", "wheeze", "normal", "normal"]
    assert (probabilities.argmax(axis=1) == labels).all()
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


def test_exact_marks_put_the_threshold_between_true_and_false_events():
    heard = [frames_with((1, 2, -1, 1), (5, 6, -2, 1)), frames_with((3, 4, -2, 1))]
    rules = fit_rules(heard, [marks((1, 2, "wheeze")), marks((0, 9, "normal"))], UNFITTED)
    assert 0.12 < rules["wheeze"].threshold < 0.26
    assert rules["crackle"] == UNFITTED["crackle"]
    np.testing.assert_allclose(heard[0].events(rules)[:, :2], [[1, 2]], atol=0.01)


def test_a_threshold_from_recordings_that_were_learnt_is_lowered_by_a_fifth():
    heard, own = [frames_with((1, 2, 2, 1), (5, 6, -2, 1))], [marks((1, 2, "wheeze"))]
    new, learnt = (fit_rules(heard, own, UNFITTED, are_learnt=flag) for flag in (False, True))
    assert learnt["wheeze"].threshold == pytest.approx(0.8 * new["wheeze"].threshold, abs=1e-4)


def test_a_threshold_is_not_lowered_into_a_flood_of_false_events():
    heard = [frames_with((1, 2, 0.2, 1), (3, 4, 0, 1), (5, 6, 0, 1), (7, 8, 0, 1))]
    rules = fit_rules(heard, [marks((1, 2, "wheeze"))], UNFITTED, are_learnt=True)
    assert len(heard[0].events(rules)) == 1


@pytest.mark.parametrize("label", ["crackle", "abnormal"])
def test_weak_marks_fit_the_thresholds_that_label_them_rightly(label):
    heard = [frames_with((1, 2, 3, 0)), frames_with((1, 2, 1.5, 0))]
    rules = fit_rules(
        heard, [marks((0, 4, n), is_exact=False) for n in (label, "normal")], UNFITTED
    )
    assert [len(own.events(rules)) for own in heard] == [1, 0]
    cycles = [labels_of(own.of_cycles(np.array([[0, 4]]), rules))[0][0] for own in heard]
    assert cycles == [1, 0] and rules["crackle"].edge_share


def test_members_share_the_mean_of_their_rules():
    each = [Rule(threshold=0.2, edge_share=None), Rule(threshold=0.4, edge_share=None), Rule()]
    mean = mean_rules([dict.fromkeys(UNFITTED, own) for own in each], UNFITTED)["wheeze"]
    assert (mean.threshold, mean.edge_share) == (pytest.approx(1.1 / 3), None)
