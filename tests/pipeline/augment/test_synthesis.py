"""Synthetic sounds: where they land, what they sound like, and which labels they change."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from helpers import make_params
from lungsound.core.audio_store import Excerpt
from lungsound.corpora.tasks import ICBHI_TASKS, SPRSOUND_TASKS
from lungsound.pipeline.augment.synthesis import (
    add_clicks,
    add_sound,
    classes_of_sounds,
    disturb,
)
from lungsound.pipeline.train.folds import Clips
from lungsound.pipeline.train.frame_trainer import _with_sound
from lungsound.tasks.detection.marks import Marks
from trainers import job_for, noise_for, small, trainer_for

RATE, BOTH = 4000, np.array([True, True])
SEEDS = st.integers(0, 10**6)


def noise(seconds, seed=0):
    return np.random.default_rng(seed).normal(0, 0.1, round(seconds * RATE)).astype(np.float32)


@given(SEEDS, st.sampled_from([1000, 4000, 16_000]), st.integers(1, 9000))
def test_exactly_the_breaths_that_are_said_to_get_a_sound_change(seed, rate, length):
    before = noise(9, seed)
    before[27_000:] = 0
    breaths = np.array([[-9000, 0], [0, length], [9000, 18_000], [27_000, 40_000]])
    wave = before.copy()
    _, is_reached = add_sound(wave, breaths, rate, np.random.default_rng(seed), BOTH)
    changed = wave != before
    assert np.isfinite(wave).all() and not is_reached[[0, 3]].any()
    for (start, stop), expected in zip(breaths.clip(0), is_reached, strict=True):
        assert changed[start:stop].any() == expected
        changed[start:stop] = False
    assert not changed.any()


def added(seed, sound, breaths, seconds=12):
    wave, rng = noise(seconds), np.random.default_rng(seed)
    drawn, is_reached = add_sound(wave, np.array(breaths), RATE, rng, np.arange(2) == sound)
    assert drawn == sound
    return wave - noise(seconds), is_reached


@given(SEEDS)
def test_a_wheeze_is_a_tone_that_comes_at_the_same_place_in_each_breath(seed):
    sound, is_reached = added(seed, 1, 8000 * (np.arange(6)[:, None] + [0, 1]))
    starts = [np.flatnonzero(breath)[0] for breath in sound.reshape(6, -1)[is_reached]]
    if starts:
        hz, power = signal.welch(sound, RATE, nperseg=256)
        assert np.ptp(starts) < 10 and 60 < hz[power.argmax()] < 1000
        assert stats.gmean(power) / power.mean() < 0.2  # white noise has 1


@given(SEEDS)
def test_crackles_are_brief_and_return_throughout_a_long_recording(seed):
    sound, (is_reached,) = added(seed, 0, [[0, 20 * RATE]], seconds=20)
    if is_reached:
        assert stats.kurtosis(sound) > 5 and all(map(np.any, np.split(sound, 4)))


def test_another_stethoscope_colours_the_sound_and_sometimes_taps_on_it():
    wave, rng, peaks = np.random.default_rng(0).normal(size=20_000), np.random.default_rng(1), []
    for _ in range(40):
        disturb(other := wave.copy(), 4000, rng)
        assert np.corrcoef(np.sign(wave), np.sign(other))[0, 1] > 0.2 and (other != wave).all()
        peaks.append(np.abs(other).max() / np.median(np.abs(other)))
    assert 5 < np.count_nonzero(np.array(peaks) > 10) < 25


def test_clicks_come_at_any_moment():
    rng, energy = np.random.default_rng(0), np.zeros(5)
    for _ in range(200):
        add_clicks(wave := noise(5), RATE, rng)
        energy += np.square(wave - noise(5)).reshape(5, -1).sum(axis=1)
    assert energy.min() > 0.5 * energy.max() > 0


@pytest.mark.parametrize(
    ("task", "counts", "expected"),
    [
        (ICBHI_TASKS["cycles4"], [9, 1, 1, 5], [1, 2]),
        (ICBHI_TASKS["cycles4"], [9, 1, 0, 5], [1, -1]),
        (ICBHI_TASKS["cycles2"], [9, 1], [1, 1]),
        (ICBHI_TASKS["crackles"], [9, 1], [1, -1]),
        (ICBHI_TASKS["disease3"], [9, 1, 1], [-1, -1]),
        (SPRSOUND_TASKS["events7"], [5159, 39, 452, 15, 49, 912, 30], [5, 2]),
    ],
)
def test_a_sound_takes_the_commonest_class_that_names_it_alone(task, counts, expected):
    assert classes_of_sounds(task, np.array(counts)).tolist() == expected


@pytest.mark.parametrize("fit", ["recording", "reflect"])
def test_a_label_changes_just_where_a_sound_was_added_and_as_often_as_expected(fit, monkeypatch):
    values = small("compact") | {"segment.fit": fit, "segment.seconds": 4, "segment.multiple": None}
    values |= {"augment.synthetic.probability": 0.5}
    track = Excerpt.of(np.resize(np.float32([1, -1]), 40 * RATE))
    clips = [track[start : start + RATE] for start in range(0, len(track), RATE)]
    labels = np.resize([0, 0, 1, 0, 0, 2, 0, 3], 40)
    part = Clips(clips, labels, ["a"] * 40, ["1"] * 40, labels * 0)
    data = replace(noise_for(job_for(values)), train=part)
    trainer = trainer_for(values, replace(data, copies=replace(part, clips=[], devices=[])))
    changed = lambda waves, *_: torch.tensor(np.abs(waves[:, None]) != 1)  # noqa: E731
    monkeypatch.setattr(trainer, "_pictures", changed)
    rng, counts, relabelled = np.random.default_rng(0), np.zeros(4), 0
    for batch in (batch for _ in range(80) for batch in trainer.plan.batches(rng)):
        is_changed, taught, focus = trainer.inputs(batch, rng)
        is_changed = is_changed[focus.rows, 0] & (focus.cover == 1) if focus else is_changed[:, 0]
        assert set(taught[is_changed.any(dim=1)].tolist()) <= {1, 2}
        counts += np.bincount(taught, minlength=4)
        relabelled += int(is_changed.any(dim=1).sum())
    moved = 25 * 0.5 * 0.75  # of the 25 normal items
    expected = np.array([25 - moved, 5 + 0.65 * moved, 5 + 0.35 * moved, 5]) / 40
    np.testing.assert_allclose(counts / counts.sum(), expected, atol=0.03)
    assert relabelled / counts.sum() == pytest.approx(moved / 40, abs=0.03)
    weights = trainer.member.class_weights
    np.testing.assert_allclose(weights, [15 / (25 - moved), 1, 1, 1], rtol=0.1)
    assert (np.abs(track.track) == 1).all()


@given(SEEDS)
def test_a_detectors_normal_marks_get_the_label_of_their_sound(seed):
    spans, sounds = np.array([[0, 1], [2, 3], [3, 4], [4, 5.0]]), np.zeros((4, 2), bool)
    sounds[2, 1] = True
    marks, crop = Marks(spans, sounds, np.zeros(4, bool), np.ones(4, bool)), noise(3)
    after = _with_sound(marks, crop, 2 * RATE, RATE, np.random.default_rng(seed))
    is_changed = (crop != noise(3)).reshape(3, -1).any(axis=1)
    assert (after.sounds != sounds).any(axis=1).tolist() == [False, *is_changed]
    assert not is_changed[1] and sounds.sum() == 1


def test_it_is_refused_beside_mixup():
    with pytest.raises(ValueError, match="both change labels"):
        make_params({"augment.synthetic.probability": 0.3, "augment.mixup.name": "random"})
