"""The model that comes with lungsound: its names, its answers, and what starts from it."""

import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile
from scipy import signal

import lungsound
from helpers import (
    REAL_DATA,
    STORED,
    make_params,
    needs_real_data,
    network_of,
    open_data,
    run_stages,
)
from lungsound import InputError
from lungsound.core.files import read_json
from lungsound.core.params_file import dotted
from lungsound.evaluation.params import EvaluateParams
from lungsound.models.description import read_description
from lungsound.models.folder import SHIPPED, SHIPPED_NAMES
from lungsound.models.weights import find_weights
from lungsound.prediction.ensemble import Ensemble
from lungsound.recipes.book import load_recipe
from lungsound.scoring.model import score

MODEL = lungsound.load("pretrained")
pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")


@pytest.mark.parametrize("name", sorted(set(SHIPPED_NAMES.values())))
def test_a_numbered_model_keeps_its_answers(name):
    found = lungsound.load(name).predict(STORED / "demo.flac")
    stored = pd.read_csv(STORED / f"{name}.csv")
    assert stored["predicted"].nunique() > 1
    pd.testing.assert_frame_equal(found[stored.columns], stored, atol=1e-3, check_dtype=False)


def test_it_is_small_and_is_what_its_recipe_makes_from_real_data_with_no_leak():
    folder = SHIPPED / SHIPPED_NAMES["pretrained"]
    assert max(file.stat().st_size for file in folder.iterdir()) < 15e6
    about = read_description(folder)
    assert not about.training.synthetic
    assert (about.training.protocol, about.training.select) == ("official", "last")
    saved = about.model_dump(mode="json", include={"audio", "segment", "frontend"})
    assert dict(dotted(saved)).items() <= load_recipe(folder.name).values.items()
    assert about.has_screen and about.finds_breaths
    assert all(rule.is_calibrated for rule in about.members[0].rules.values())


def test_a_folder_of_its_name_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "pretrained-2" in repr(lungsound.load("pretrained"))
    (tmp_path / "pretrained").mkdir()
    with pytest.raises(InputError, match="hides the model that comes with lungsound"):
        lungsound.load("pretrained")
    shutil.copytree(STORED / "format1", "pretrained", dirs_exist_ok=True)
    assert "synthetic" in repr(lungsound.load("pretrained"))
    assert "synthetic" not in repr(lungsound.load("pretrained-1"))


def test_sound_that_is_no_breathing_gets_a_reason_and_no_label():
    time = np.arange(10 * (rate := 8000)) / rate
    sounds = {
        "white noise": np.random.default_rng(0).uniform(-1, 1, len(time)),
        "mains buzz": 2 * (50 * time % 1) - 1,
        "beeps": np.sin(2 * np.pi * 500 * time) * (time % 1 < 0.7),
    }
    for name, sound in sounds.items():
        (row,) = MODEL.predict(0.3 * sound, rate, summary="recordings").to_dict("records")
        assert pd.isna(row["predicted"]), name
        assert row["reason"] in ("noise", "hum", "tone", "music", "speech"), name


def breathing(period=3.0, seconds=21, pitch=None, seed=0):
    """A loud breath in and a softer one out, which wheezes at `pitch` in every second breath."""
    time, rng = np.arange(seconds * 4000) / 4000, np.random.default_rng(seed)
    place = time / period % 1
    inward, outward = (np.sin(np.pi * ((place - a) / 0.4).clip(0, 1)) for a in (0, 0.42))
    noise = signal.sosfilt(signal.butter(3, 250, fs=4000, output="sos"), rng.normal(size=len(time)))
    wave = noise / noise.std() * (0.05 + inward + 0.3 * outward)
    if pitch:
        phase = 2 * np.pi * np.cumsum(pitch * (1 + 0.02 * np.sin(9 * time))) / 4000
        wave += 2 * outward * np.sin(phase) * (time // period % 2)
    return 0.05 * wave


@pytest.mark.parametrize(("period", "pitch"), [(2.1, 420), (3.5, 230)])
def test_it_gives_the_breath_rate_the_share_of_wheezing_breaths_and_their_pitch(period, pitch):
    wave = breathing(period, pitch=pitch)
    (row,) = MODEL.predict(wave, 4000, summary="recordings").itertuples()
    assert row.breath_rate == pytest.approx(60 / period, abs=1) and row.breaths == 21 / period
    assert (row.predicted, row.wheeze_breath_share) == ("wheeze", 0.5)
    events = MODEL.predict(wave, 4000, events=True)
    assert list(events["pitch"]) == pytest.approx([pitch] * len(events), rel=0.03)


def test_a_patients_breaths_add_up_over_the_recordings_that_have_a_rate(tmp_path):
    waves = breathing(2.1), breathing(3), breathing(3.5), np.zeros(20_000)
    for n, wave in enumerate(waves):
        soundfile.write(tmp_path / f"a_{n}.wav", wave, 4000)
    (row,) = MODEL.predict(tmp_path, summary="patients", pattern="{patient}_{n}").itertuples()
    assert (row.breaths, row.breath_rate) == (10 + 7 + 6, pytest.approx(20, abs=1))


def test_any_classifier_labels_the_cycles_that_are_found(tmp_path, monkeypatch):
    classifier = lungsound.load(STORED / "format1")
    found = classifier.predict(breathing(), 4000, cycles="auto")
    np.testing.assert_allclose(found["start"], np.arange(0, 21, 3), atol=0.4)
    given = classifier.predict(breathing(), 4000, cycles=found[["start", "end"]])
    pd.testing.assert_frame_equal(found, given)
    assert list(classifier.predict(np.zeros(20_000), 4000, cycles="auto")["reason"]) == [
        "no cycles"
    ]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "auto").write_text("1\t2\n")
    assert list(classifier.predict(breathing(), 4000, cycles="auto")["start"]) == [1]


@pytest.mark.parametrize(
    ("reason", "wave", "subtype"),
    [
        ("too coarse", breathing() / 4, "PCM_U8"),
        ("too coarse", breathing() / 500, "PCM_16"),
        ("too short", breathing()[:7000], "PCM_16"),
        (None, breathing() / 100, "PCM_24"),
    ],
)
def test_audio_that_cannot_hold_the_answer_gets_none_from_predict_or_score(
    tmp_path, reason, wave, subtype
):
    soundfile.write(tmp_path / "a.wav", wave, 4000, subtype)
    soundfile.write(tmp_path / "b.wav", breathing(seed=1), 4000)
    (tmp_path / "t.csv").write_text("file,patient,label\na.wav,1,normal\nb.wav,2,wheeze\n")
    corpus = open_data(tmp_path / ".cache", None, False, name="table", path=str(tmp_path / "t.csv"))
    scored = score(SHIPPED / "pretrained-2", corpus, EvaluateParams(resamples=100, seed=0))
    for rows in (MODEL.predict(tmp_path / "a.wav", summary="recordings"), scored.predictions):
        assert pd.isna(rows["predicted"].iloc[0]) == bool(reason)
        assert rows["reason"].fillna("").iloc[0] == (reason or "")


def test_its_exported_file_answers_as_its_weights_do():
    under_torch = lungsound.Model(Ensemble(SHIPPED / "pretrained-2", None, False, needs_torch=True))
    for asked in ({}, {"summary": "recordings"}):
        ours, theirs = (
            m.predict(breathing(pitch=300), 4000, **asked) for m in (MODEL, under_torch)
        )
        pd.testing.assert_frame_equal(ours, theirs, atol=1e-3)


@needs_real_data
def test_loud_wheezes_are_named_and_not_taken_for_speech():
    files = [*REAL_DATA.glob("hls-cmds/LS/*_W_*"), *REAL_DATA.glob("respiratory-tr/H006_L6.*")]
    assert files and set(MODEL.predict(files, summary="recordings")["predicted"]) <= {
        "wheeze",
        "both",
    }


def test_a_model_adapted_from_it_is_a_detector_with_its_screen_and_breath_finder(
    demo_folder, tmp_path
):
    changes = load_recipe("adapt").values | {"model.weights": "pretrained", "train.epochs": 1}
    changes |= {"data.name": "icbhi", "data.path": str(demo_folder), "compute.checkpoints_gb": 0}
    run_stages(tmp_path, changes | {"data.keep": ["site = Al | Ar"], "split.stratify": []})
    assert "pretrained-2" in read_json(tmp_path / "data/model/model.json")["training"]["weights"]
    adapted = lungsound.load(tmp_path / "data" / "model")
    assert adapted.classes == ["crackle", "wheeze"]
    assert set(adapted.predict(np.sin(np.arange(32_000)) / 4, 4000)["reason"]) <= {"tone", "music"}
    ours, theirs = (m.predict(STORED / "demo.flac", cycles="auto") for m in (adapted, MODEL))
    np.testing.assert_allclose(ours["start"], theirs["start"], atol=0.01)


def test_a_network_of_another_shape_is_pointed_to_adapting():
    weights = find_weights(make_params({"model.weights": "pretrained-1"}).model, STORED)
    with pytest.raises(InputError, match="lungsound use adapt"):
        network_of({"model.options": {}}).load_pretrained(weights.path)
    network_of({"model.options": {"stages": 3}}).load_pretrained(weights.path)


@needs_real_data
def test_icbhis_original_files_get_the_answers_of_the_filtered_copy_that_it_learnt_from():
    originals = sorted((REAL_DATA / "as-published" / "icbhi").glob("*.wav"))
    assert {soundfile.info(path).samplerate for path in originals} == {4000, 44_100}
    copies = [next((REAL_DATA / "icbhi").rglob(f"{path.stem}.flac")) for path in originals]
    first, second = (MODEL.predict(own, summary="recordings") for own in (originals, copies))
    np.testing.assert_allclose(first["p_abnormal"], second["p_abnormal"], atol=0.1)
