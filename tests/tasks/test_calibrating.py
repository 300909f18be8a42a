"""A detector's calibration, and a user's threshold."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logit

from lungsound import InputError
from lungsound.tasks.detection.fitting import calibrated_rules
from lungsound.tasks.detection.frames import Frames
from lungsound.tasks.detection.marks import Marks
from lungsound.tasks.detection.rules import Rule

RULES = {"crackle": Rule(threshold=0.3), "wheeze": Rule(threshold=0.6)}


def recordings(peaks, flags):
    """Each has a level crackle logit, and no wheeze."""
    heard = [Frames(np.tile([[peak, 0, 0], [-30, 0, 0]], (4, 1, 1)), 0.1, 0.4) for peak in peaks]
    no = np.array([False])
    return heard, [Marks(np.array([[0, 0.4]]), np.array([[f, False]]), no, no) for f in flags]


def test_it_finds_the_probabilities_that_hold_where_both_kinds_are_equally_common():
    """Between two Gaussians, at -1 and 3 with a variance of 4, the log odds are x - 1."""
    flags = np.arange(4000) % 4 == 0
    heard, marks = recordings(np.random.default_rng(0).normal(np.where(flags, 3, -1), 2), flags)
    once = calibrated_rules(heard, marks, RULES, 1)
    probes, _ = recordings(places := np.array([-1, 1, 2.5]), flags[:3])
    for rules, weight in ((once, 1), (calibrated_rules(heard, marks, once, 2), 2)):
        found = [own.of_stretches(rules).max() for own in probes]
        np.testing.assert_allclose(found, expit(places - 1 - np.log(weight)), atol=0.03)
    levels = [once[name].calibrated(np.array(rule.threshold)) for name, rule in RULES.items()]
    assert levels[0] == pytest.approx(levels[1], abs=1e-5)


def test_it_needs_both_kinds_of_recording():
    with pytest.raises(InputError, match="normal and abnormal"):
        calibrated_rules(*recordings([0, 1], [True, True]), RULES, 1)


@given(st.integers(0, 999), st.floats(0.01, 0.99))
def test_a_recording_has_an_event_just_where_its_probability_reaches_the_threshold(seed, threshold):
    rng = np.random.default_rng(seed)
    values, unusable = rng.normal(-2, 2, (40, 2, 3)), np.flatnonzero(rng.random(40) < 0.2)
    frames, shape = Frames(values, 0.064, 2.56, unusable), {"edge_share": (None, 0.5)[seed % 2]}
    rules = {n: r.model_copy(update=shape | {"slope": 2, "shift": 1}) for n, r in RULES.items()}
    events = frames.events({name: rule.moved(threshold) for name, rule in rules.items()})
    assert set(events[:, 3]) == set(np.flatnonzero(frames.of_stretches(rules)[0] >= threshold))
    middles = (unusable + 0.5) * 0.064
    assert not ((events[:, :1] < middles) & (middles < events[:, 1:2])).any()
    assert logit(rules["wheeze"].moved(0.5).threshold) == pytest.approx(logit(0.6))
