"""The screen: its made sounds, its training, and what it keeps out of a prediction."""

import shutil

import numpy as np
import pytest
import soundfile
import soxr
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors.torch import load_file

import lungsound
from helpers import STORED, condition, make_params, run_stages, tone
from lungsound import InputError
from lungsound.inference import gate
from lungsound.inference.gate import KINDS, Gate, breathing_of, screened
from lungsound.nn.screen import Screen, smoothed_probabilities
from lungsound.pipeline.train.folds import Clips
from lungsound.pipeline.train.screen import fitting, sounds
from trainers import small

pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")
AUDIO = make_params({"audio.rate": 4000, "audio.highpass": 50}).audio
SOUND = condition(soxr.resample(*soundfile.read(STORED / "demo.flac"), 4000), AUDIO)


def probabilities(screen, track):
    def run(wave):
        return (
            smoothed_probabilities(screen.eval()(torch.from_numpy(wave[None])))[0].detach().numpy()
        )

    return screened(track, run, 4000)


@pytest.fixture(autouse=True)
def few_made_sounds(monkeypatch):
    monkeypatch.setattr(fitting, "KEPT_OF_A_KIND", 12)
    monkeypatch.setattr(fitting, "BATCH_SIZE", 16)


@pytest.mark.parametrize("kind", [*fitting.MAKERS, "wheezing"])
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_a_made_sound_is_finite_and_not_silent(kind, seed):
    wave = getattr(sounds, kind)(np.random.default_rng(seed), np.arange(32_000) / 4000)
    assert wave.shape == (32_000,) and np.isfinite(wave).all() and wave.std() > 0


def test_neither_chunks_nor_volume_change_its_answers(monkeypatch):
    torch.manual_seed(0)
    screen, track = Screen(4000), np.tile(SOUND, 2)
    for layer in screen.modules():
        if isinstance(layer, torch.nn.Conv1d | torch.nn.Conv2d):
            torch.nn.init.kaiming_normal_(layer.weight, a=1)
    whole = probabilities(screen, track)
    monkeypatch.setattr(gate, "CHUNK_STEPS", 7)
    np.testing.assert_allclose(probabilities(screen, track / 30), whole, atol=1e-5)
    assert len(whole) == 1 + len(track) // screen.step and np.ptp(whole, axis=0).max() > 1e-3


def test_it_learns_to_tell_breathing_from_sounds_that_it_was_not_shown():
    torch.manual_seed(0)
    screen, rng, half = Screen(4000), np.random.default_rng(0), len(SOUND) // 2
    part = Clips([SOUND[:half]], np.zeros(1), ["a"], ["1"], np.zeros(1), corpora=("",))
    fitting.fit_screen(screen, part, AUDIO, 50, rng)
    others = rng.normal(0, 0.1, 20_000), np.sign(tone(60, 4000, 5)), tone(500, 4000, 5)
    assert probabilities(screen, SOUND[half:])[:, 0].mean() > 0.6
    assert max(probabilities(screen, wave)[:, 0].mean() for wave in others) < 0.3


def test_a_likely_voice_or_tone_outweighs_breathing_and_likely_knocks_do_not():
    def step(**shares):
        return [shares.get(kind, 0) for kind in KINDS]

    each = [step(breathing=0.4, speech=0.3, tone=0.3), step(breathing=0.4, knocks=0.6)]
    np.testing.assert_allclose(breathing_of(np.array(each)), [0, 0.4])


@given(st.lists(st.integers(0, len(KINDS) - 1), min_size=3, max_size=30), st.data())
def test_a_span_is_turned_away_unless_most_of_it_is_breathing(kinds, data):
    first = data.draw(st.integers(0, len(kinds) - 1))
    own = kinds[first : data.draw(st.integers(first, len(kinds) - 1)) + 1]
    screening, span = (
        Gate(SOUND, 0.1, AUDIO, np.array(kinds)),
        np.array([[first, first + len(own) - 1]]) * 0.512,
    )
    assert screening.turns_away(span)[0] == (own.count(0) <= len(own) / 2)
    most = max(map(own.count, range(1, len(KINDS))))
    assert own.count(KINDS.index(screening.reasons(span)[0])) == most


@pytest.mark.parametrize(("recipe", "task"), [("detector", "detection"), ("best-1", None)])
def test_a_screen_is_saved_kept_when_adapting_and_heeded(tmp_path, monkeypatch, recipe, task):
    values = small(recipe) | {"task": task, "train.epochs": 1, "segment.seconds": 2.048}
    run_stages(tmp_path, values | {"train.screen_steps": 3})
    source = shutil.copytree(tmp_path / "data" / "model", tmp_path / "source")
    run_stages(tmp_path, values | {"model.adapt": True, "model.weights": str(source)})
    old, new = (load_file(f / "seed0-fold0.safetensors") for f in (source, tmp_path / "data/model"))
    assert new["screen.in_time.1.num_batches_tracked"] == 3
    assert all(old[key].equal(new[key]) for key in old if key.startswith("screen."))

    def speech_from_6_to_12_seconds(track, screen, rate):
        times = np.arange(1 + len(track) // 2048) * 2048 / rate
        return np.eye(len(KINDS))[((times > 6) & (times < 12)) * KINDS.index("speech")]

    monkeypatch.setattr(gate, "screened", speech_from_6_to_12_seconds)
    model, sound = lungsound.load(tmp_path / "data" / "model"), np.r_[SOUND, np.zeros(32_000)]
    rows = model.predict(sound, 4000)
    assert list(rows)[-1] == "reason" and rows["reason"].isna().equals(rows["predicted"].notna())
    middles = (rows["start"] + rows["end"]) / 2
    assert set(rows["reason"][middles.between(7, 11)]) == {"speech"}
    assert set(rows["reason"][middles > 21]) == {"silence"}
    assert rows["reason"][middles < 4].isna().all()
    events = model.predict(sound, 4000, events=True, threshold=1e-6).dropna(subset="predicted")
    assert len(events) and not ((events["start"] < 11) & (events["end"] > 7)).any()
    with pytest.warns(match=r"partly not judged: may be speech \([4-6]\.\d to 1[12]\.\d s\)"):
        (whole,) = model.predict(SOUND, 4000, summary="recordings").itertuples()
    assert whole.reason == "speech" and 8 < whole.usable_seconds < 12


def test_a_screen_needs_the_band_that_it_hears():
    with pytest.raises((InputError, ValueError), match="at least 4000"):
        make_params({"train.screen_steps": 1, "audio.rate": 3000, "frontend.fmax": None})
