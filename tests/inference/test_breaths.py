"""Breaths from phases, the finder's training, and a wheeze's pitch."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from helpers import condition, make_params, run_stages
from lungsound import InputError
from lungsound.inference import breaths
from lungsound.inference.breaths import Breaths, cycle_starts, find_breaths
from lungsound.inference.gate import KINDS, Gate
from lungsound.inference.pitch import pitch_of
from lungsound.nn.breath_finder import BreathFinder
from lungsound.pipeline.train import breath_fitting
from lungsound.pipeline.train.breath_fitting import fit_breaths, phases_at
from lungsound.pipeline.train.folds import Clips
from lungsound.tasks.detection.marks import Marks
from trainers import small

AUDIO = make_params({"audio.highpass": 100, "audio.order": 6}).audio
STEP = 0.128


def found(phase_of, seconds=20, kinds=None, muted=slice(0)):
    """The track's samples are their own times, so that the stand-in knows where a chunk lies."""
    track = 1 + np.arange(seconds * 4000) / 4000
    backend = SimpleNamespace(
        phases=lambda wave: phase_of(wave[0] - 1 + STEP * np.arange(1 + len(wave) // 512))
    )
    track[1::2] *= -1
    track[muted] = 0
    return find_breaths(backend, Gate(track, 0.1, AUDIO, kinds))


def turning(period, first=0.0, length=0.9):
    return lambda times: (
        length
        * np.column_stack([f(2 * np.pi * (times - first) / period) for f in (np.cos, np.sin)])
    )


@given(st.floats(0.9, 6), st.floats(0, 1), st.sampled_from([20, 70]))
def test_even_breathing_gives_its_period_and_its_starts(period, share, seconds):
    result = found(turning(period, share * period), seconds)
    assert result.period == pytest.approx(period, abs=0.08)
    offsets = (result.spans[2:-1, 0] / period - share + 0.5) % 1 - 0.5
    assert np.abs(offsets * period).max(initial=0) < 0.02
    assert abs(len(result.spans) - seconds / period) <= 1.1


def test_faint_or_uneven_phases_and_a_single_breath_give_no_rate():
    edges = np.cumsum([0, 1, 1.2, 6, 1, 5, 1.1, 4.7])
    uneven = found(lambda times: 0.7 * phases_at(times, np.column_stack([edges[:-1], edges[1:]])))
    for result in (found(turning(3, length=0.2)), uneven, found(turning(8, 3), seconds=12)):
        assert len(result.spans) and not result.is_sure


def test_no_breath_is_counted_in_silence_or_in_what_is_turned_away():
    kinds = np.where(np.arange(40) > 26, KINDS.index("speech"), 0)
    result = found(turning(2, 1.5), kinds=kinds, muted=slice(6000, 22_000))
    assert result.spans[:, 0].round(1).tolist() == [0, 5.5, 7.5, 9.5, 11.5]


@given(st.integers(0, 1000), st.integers(1, 60))
def test_any_phases_give_starts_in_order(seed, frames):
    starts, sureness = cycle_starts(np.random.default_rng(seed).normal(size=(frames, 2)))
    assert (np.diff([0, *starts, frames]) > 0).all() and np.isfinite(sureness).all()


def test_a_breath_holds_an_event_that_mostly_lies_in_it_or_that_mostly_fills_it():
    four = Breaths(np.array([[0, 2], [2, 4], [4, 6], [6, 8.0]]), 2)
    assert four.count_holding(np.array([[0.2, 0.4], [1.5, 2.1]])) == 1
    assert four.count_holding(np.array([[0.5, 6.5]])) == 3
    assert four.count_holding(np.empty((0, 2))) == 0


def breathing(period, seed):
    time = np.arange(80_000) / 4000
    swell = np.exp(-4 * (time / period % 1))
    return condition(swell * np.random.default_rng(seed).normal(size=len(time)), AUDIO)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_finder_learns_a_rate_that_it_was_not_shown(monkeypatch):
    monkeypatch.setattr(breath_fitting, "BATCH_SIZE", 4)
    starts, flags = np.arange(0, 18, 3.0), np.zeros(6, bool)
    marks = Marks(np.column_stack([starts, starts + 3]), np.zeros((6, 2), bool), flags, flags)
    part = Clips([breathing(3, 0)], np.zeros(1), ["a"], ["1"], np.zeros(1), marks=(marks,))
    torch.manual_seed(0)
    fit_breaths(finder := BreathFinder(4000), part, 4000, 60, np.random.default_rng(0))
    backend = SimpleNamespace(
        phases=lambda w: finder(torch.from_numpy(w[None]))[0].detach().numpy()
    )
    result = breaths.find_breaths(backend, Gate(breathing(2.2, 1), 0.1, AUDIO))
    assert result.period == pytest.approx(2.2, abs=0.1)
    assert result.spans[1:4, 0] == pytest.approx([2.2, 4.4, 6.6], abs=0.3)


def test_the_finder_is_refused_where_no_cycles_are_marked_in_whole_recordings(tmp_path):
    with pytest.raises(InputError, match="breath_steps needs task=detection"):
        run_stages(tmp_path, small("compact") | {"train.breath_steps": 1})


@given(st.floats(110, 1200), st.floats(0.25, 2), st.floats(0.5, 5), st.integers(0, 1000))
def test_a_gliding_wheeze_in_breath_noise_has_its_middle_pitch(hz, seconds, level, seed):
    size = round(seconds * 4000)
    phase = 2 * np.pi * np.cumsum(hz * np.linspace(0.99, 1.01, size)) / 4000
    wheeze = np.sin(phase) + 0.3 * np.sin(2 * phase) * (hz < 900)
    wave = condition(3 * level * wheeze + np.random.default_rng(seed).normal(size=size), AUDIO)
    assert pitch_of(wave, 4000) == pytest.approx(hz, abs=4 + 0.01 * hz)


@given(st.integers(0, 1000), st.integers(100, 8000))
def test_breath_noise_has_no_pitch(seed, size):
    noise = np.cumsum(np.random.default_rng(seed).normal(size=size))
    assert np.isnan(pitch_of(condition(noise, AUDIO), 4000))
