"""The STFT against librosa, and Kaldi's filter banks and wav2vec 2.0 against transformers."""

import librosa
import numpy as np
import pytest
import torch
import transformers
from safetensors.torch import save_file

from helpers import make_params
from lungsound.core.errors import InputError
from lungsound.features.params import FRONTENDS
from lungsound.nn.frontends.base import Context
from lungsound.nn.network import fill, read_checkpoint
from lungsound.recipes.book import load_recipe

SAMPLES = 6000
WAVE = np.random.default_rng(0).normal(0, 0.1, SAMPLES).cumsum().astype(np.float32) / 20


def frontend_of(recipe, **changes):
    changes = {f"frontend.{key}": value for key, value in ({"size": None} | changes).items()}
    params = make_params(load_recipe(recipe).values | changes)
    context = Context(params.frontend, params.audio.rate, SAMPLES, ["a"])
    return FRONTENDS.build(params.frontend.name, params.frontend.options, context=context)


def picture(frontend, wave=WAVE, length=SAMPLES):
    return frontend(wave[None], np.array([length]), ["a"])[0].numpy()


@pytest.mark.parametrize(
    ("recipe", "settings", "bins"),
    [
        ("r-stft", {"n_fft": 160, "hop_length": 80}, 41),
        ("lungrn", {"n_fft": 80, "hop_length": 40}, 41),
        ("vgg-svm", {"n_fft": 3000, "hop_length": 56, "win_length": 64, "window": "hamming"}, 1501),
    ],
)
def test_a_min_max_stft_equals_librosas(recipe, settings, bins):
    decibels = librosa.amplitude_to_db(np.abs(librosa.stft(WAVE, **settings))[:bins])
    expected = (decibels - decibels.min()) / np.ptp(decibels)
    np.testing.assert_allclose(picture(frontend_of(recipe)), expected, atol=1e-3)


@pytest.mark.parametrize("recipe", ["r-stft", "r-mel", "ast"])
def test_a_resized_picture_is_of_the_item_alone_whatever_fills_its_batch(recipe):
    frontend = frontend_of(recipe, size=[64, 48])
    filled = np.pad(WAVE[:4000], (0, 5000))
    assert picture(frontend, filled, 4000).shape == (64, 48)
    np.testing.assert_allclose(
        picture(frontend, filled, 4000), picture(frontend, WAVE[:4000], 4000), atol=1e-5
    )


@pytest.mark.parametrize("recipe", ["lungrn", "ast"])
def test_device_gains_act_as_a_change_of_level_does(recipe):
    frontend = frontend_of(recipe, normalize="none")
    louder = picture(frontend, 2 * WAVE)
    frontend.set_gains({"a": [2.0] * frontend.gains.shape[1]})
    np.testing.assert_allclose(picture(frontend), louder, atol=1e-3)


@pytest.mark.filterwarnings("ignore:At least one mel filter")
def test_kaldis_filter_banks_equal_those_that_ast_was_trained_on():
    ours = picture(frontend_of("ast"))
    extractor = transformers.ASTFeatureExtractor(max_length=ours.shape[1])
    expected = extractor(WAVE, sampling_rate=16_000)["input_values"][0]
    np.testing.assert_allclose(ours, expected.T, atol=1e-3)


def test_wav2vec_loads_a_speech_checkpoint_and_gives_its_hidden_states(tmp_path):
    reference = transformers.Wav2Vec2ForCTC(transformers.Wav2Vec2Config(num_hidden_layers=2)).eval()
    # The published file has the older names of the weight norm.
    old = {
        key.replace("parametrizations.weight.original0", "weight_g").replace(
            "parametrizations.weight.original1", "weight_v"
        ): tensor
        for key, tensor in reference.state_dict().items()
    }
    save_file(old, tmp_path / "w")
    frontend = frontend_of("l-wav2vec", options={"layers": 1}, normalize="none")
    fill(*frontend.pretrained(read_checkpoint(tmp_path / "w")), "")
    (tmp_path / "w").unlink()
    extractor = transformers.Wav2Vec2FeatureExtractor()
    inputs = extractor(WAVE, sampling_rate=16_000, return_tensors="pt")
    with torch.no_grad():
        expected = reference(**inputs, output_hidden_states=True).hidden_states[1][0].T
    frontend.remember()
    for _ in ("computed", "remembered"):
        np.testing.assert_allclose(picture(frontend), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "box"}, "window is 'box', but it must be 'hann' or 'hamming'"),
        ({"windows": "hann"}, "which takes window, window_length, range_db"),
        ({"window_length": 81}, "exceeds frontend.n_fft"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        frontend_of("lungrn", options=options)
