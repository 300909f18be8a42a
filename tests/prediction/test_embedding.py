"""`lungsound embed` and `Model.embed`."""

import numpy as np
import pytest
import soundfile
import torch
from typer.testing import CliRunner

import lungsound
from helpers import STORED, write_noise
from lungsound.cli.main import app
from lungsound.core.audio_store import Excerpt
from lungsound.inference.detector import frames_of
from lungsound.models.folder import SHIPPED
from lungsound.nn.features import features_of
from lungsound.prediction.ensemble import Ensemble

pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")
AUDIO, CYCLES = STORED / "demo.flac", [(0.2, 1.5), (1.5, 3.0), (4.0, 5.9)]


@pytest.fixture(scope="module")
def model():
    return lungsound.load(STORED / "format1", member="seed0-fold0")


@torch.no_grad()
def test_a_classifiers_features_are_those_that_its_head_reads(model):
    (member,), device = model._ensemble.backend.members, model.stethoscopes[0]
    found = model.embed(AUDIO, cycles=CYCLES[:1], stethoscope=device)
    expected = model.predict(AUDIO, cycles=CYCLES[:1], stethoscope=device).filter(like="p_")
    shares = member.network.head(torch.from_numpy(found.features)).softmax(1).numpy()
    np.testing.assert_allclose(shares, expected, atol=1e-5)
    assert found.rows.to_numpy().tolist() == [[str(AUDIO), 1, *CYCLES[0]]]


def test_a_recording_has_the_mean_of_its_windows_from_a_file_or_an_array(model):
    windows = model.embed(AUDIO, cycles=model.predict(AUDIO)[["start", "end"]]).features
    assert len(windows) > 1
    for whole in (model.embed(AUDIO), model.embed(*soundfile.read(AUDIO))):
        np.testing.assert_allclose(whole.features, [windows.mean(axis=0)], atol=1e-4)


@torch.no_grad()
def test_a_detectors_features_give_the_mean_of_its_outputs_for_those_frames():
    backend = Ensemble(SHIPPED / "pretrained-2", None, False, needs_torch=True).backend
    (member,), track = backend.members, np.random.default_rng(0).normal(0, 0.1, 100_000).astype("f")
    (frames,), _ = frames_of(backend, [track], [""])
    bounds = np.array([[0, 20], [110, 170], [300, 390]])
    features = features_of(member, Excerpt.of(track), "", bounds * 0.064)
    outputs = member.network.head.answers(torch.from_numpy(features).float())[:, :-1]
    expected = [frames.values[first:stop].mean(axis=0).ravel() for first, stop in bounds]
    np.testing.assert_allclose(outputs, expected, atol=1e-4)


def test_a_corpus_gives_a_row_for_each_item_in_order(model, demo_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    corpus = lungsound.corpus("icbhi", demo_folder, keep=["end < 7"])
    found, items = model.embed(corpus), corpus.items
    assert list(found.rows["item"]) == list(items["item"])
    own = items[items["file"] == items["file"].iloc[-1]]
    alone = model.embed(own["file"].iloc[0], cycles=own[["start", "end", "device"]])
    np.testing.assert_allclose(found.features[own.index], alone.features, atol=1e-5)


def test_the_command_saves_what_it_can_read_and_tells_of_the_rest(tmp_path):
    write_noise(tmp_path / "audio" / "é.wav", channels=2)
    (tmp_path / "audio" / "broken.wav").write_text("no audio")
    arguments = ["embed", "pretrained", str(tmp_path / "audio"), "--out", str(tmp_path / "e.npz")]
    fault = CliRunner().invoke(app, arguments).exception
    assert isinstance(fault, lungsound.InputError) and "broken.wav" in str(fault)
    saved = np.load(tmp_path / "e.npz")
    assert saved["features"].shape == (2, 256) and saved["features"].dtype == np.float32
    assert list(saved["file"]) == [str(tmp_path / "audio" / "é.wav")] * 2
    assert [list(saved[key]) for key in ("channel", "start", "end")] == [[1, 2], [0, 0], [3, 3]]
    with pytest.raises(lungsound.InputError, match=r"broken\.wav"):
        lungsound.load("pretrained").embed(tmp_path / "audio")


def test_cycles_can_be_found_and_are_those_of_predict(model):
    found, rows = model.embed(AUDIO, cycles="auto"), model.predict(AUDIO, cycles="auto")
    assert len(found.features) > 1
    np.testing.assert_array_equal(found.rows[["start", "end"]], rows[["start", "end"]])
