"""The front end against librosa, and spectrum correction against a known filter."""

import librosa
import numpy as np
import pytest
import torch
import torchvision
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import colormaps
from matplotlib.colors import Normalize
from PIL import Image as Picture
from scipy import signal

from helpers import make_params, tone
from lungsound.core.errors import InputError
from lungsound.features.spectra import mean_spectrum, mel_edges, warp
from lungsound.nn.frontends.base import Context
from lungsound.nn.frontends.logmel import LogMel, Multiresolution
from lungsound.nn.image import Image
from lungsound.pipeline.calibrate.correction import device_gains, steadied
from lungsound.pipeline.calibrate.params import CalibrationParams
from lungsound.recipes.book import load_recipe

FRONTEND = make_params({"frontend.n_fft": 256, "frontend.normalize": "segment"}).frontend
FILTER = [1, -0.5, 0.2]


def noise(count, samples=8000, seed=0):
    return np.random.default_rng(seed).normal(0, 0.1, (count, samples)).astype(np.float32)


def calibration(reference, bound=20):
    return CalibrationParams(reference=reference, max_gain_db=bound, smoothing_hz=0, shrinkage=0)


def log_mel(module, waves, device="a", edges=None):
    lengths = np.full(len(waves), waves.shape[1])
    return module.unnormalised(
        waves.astype(np.float32), lengths, [device] * len(waves), edges
    ).numpy()


@pytest.mark.parametrize("recipe", ["default", "cotuning"])
def test_log_mels_equal_librosas(recipe):
    params, waves = make_params(load_recipe(recipe).values), noise(2)
    f, rate = params.frontend, params.audio.rate
    expected = librosa.feature.melspectrogram(
        y=waves, sr=rate, n_fft=f.n_fft, hop_length=f.hop, power=1, n_mels=f.mels,
        fmin=f.fmin, fmax=f.fmax,
    )  # fmt: skip
    ours = log_mel(LogMel(Context(f, rate, 8000, ["a"])), waves)
    np.testing.assert_allclose(ours, np.log(expected + 1e-5), atol=2e-4)


def test_a_segment_gets_one_z_score_that_ignores_its_batch_and_survives_silence():
    module, waves = LogMel(Context(FRONTEND, 4000, 8000, ["a"])), noise(3)
    waves[2] = 0
    together = module(waves, np.full(3, 8000), ["a"] * 3)
    plain = log_mel(module, waves[:1])[0]
    np.testing.assert_allclose(together[0], (plain - plain.mean()) / plain.std(), atol=1e-4)
    assert torch.isfinite(together).all()


def test_resizing_stretches_the_item_and_not_the_filling():
    module, waves = LogMel(Context(FRONTEND, 4000, 8000, ["a"])), np.zeros((2, 12_000), np.float32)
    waves[0, :3000], waves[1] = tone(500, 4000, 0.75), tone(500, 4000, 3)
    short, long = module.unnormalised(waves, np.array([3000, 12_000]), ["a", "a"])
    assert short.shape == (FRONTEND.mels, 1 + 8000 // FRONTEND.hop)
    torch.testing.assert_close(short.amax(0)[10:-10], long.amax(0)[10:-10], atol=0.02, rtol=0)


def test_empty_mel_filters_are_refused():
    with pytest.raises(InputError, match=r"frontend\.mels"):
        mel_edges(make_params({"frontend.mels": 400}).frontend, 4000)


@given(st.floats(0.5, 2), st.floats(0.01, 0.99))
def test_vtlp_follows_its_formula(alpha, knee):
    hz, f_hi, m = np.linspace(0, 2000, 41), knee * 2000, min(alpha, 1)
    b = f_hi * m / alpha
    plain = [
        alpha * f if f <= b else 2000 - (2000 - f) * (2000 - f_hi * m) / (2000 - b) for f in hz
    ]
    (warped,) = warp(hz, np.array([alpha]), np.array([knee]), 2000)
    np.testing.assert_allclose(warped, plain)
    assert (np.diff(warped) > 0).all()
    assert (warped[0], warped[-1]) == (0, 2000)


def test_vtlp_hears_a_tone_where_the_plain_bank_hears_the_unwarped_one():
    module = LogMel(Context(FRONTEND, 4000, 8000, ["a"]))
    edges = warp(module.edges, np.array([1.2]), np.array([0.5]), 2000)
    warped = log_mel(module, tone(720, 4000)[None], edges=edges)[0, :, 9].argmax()
    assert warped == log_mel(module, tone(600, 4000)[None])[0, :, 9].argmax()
    assert warped != log_mel(module, tone(720, 4000)[None])[0, :, 9].argmax()


def test_a_devices_spectrum_is_the_mean_of_its_segments_means():
    segments = [noise(1)[0], 5 * noise(1, 1000)[0]]
    stfts = [librosa.stft(s, n_fft=256, hop_length=FRONTEND.hop) for s in segments]
    expected = np.mean([np.abs(stft).mean(axis=1) for stft in stfts], axis=0)
    np.testing.assert_allclose(mean_spectrum(segments, FRONTEND), expected, rtol=1e-4)


def test_correction_undoes_a_known_filter():
    clean = noise(40)
    filtered = signal.lfilter(FILTER, 1, clean)
    spectra = {"a": mean_spectrum(clean, FRONTEND), "b": mean_spectrum(filtered, FRONTEND)}
    gains = device_gains(spectra, calibration(["a"]))
    _, response = signal.freqz(FILTER, worN=np.linspace(0, np.pi, 129))
    np.testing.assert_allclose(gains["b"], 1 / np.abs(response), rtol=0.01)
    np.testing.assert_allclose(gains["a"], 1)

    module = LogMel(Context(FRONTEND, 4000, 8000, ["a", "b"]))
    module.set_gains(gains)
    target = log_mel(module, clean)
    assert np.abs(log_mel(module, filtered, "b") - target).mean() < 0.02
    # The front end has no gains for a device not seen in training.
    assert np.array_equal(log_mel(module, filtered, "new"), log_mel(module, filtered, "a"))
    assert np.abs(log_mel(module, filtered, "new") - target).mean() > 0.2


@pytest.mark.parametrize(
    ("reference", "expected"),
    [("all", [3, 1.5, 0.5]), (["a", "b"], [1.5, 0.75, 0.25]), ("none", [1, 1, 1])],
)
def test_the_reference_is_the_arithmetic_mean_of_the_chosen_devices(reference, expected):
    spectra = {"a": np.array([1.0]), "b": np.array([2.0]), "c": np.array([6.0])}
    gains = device_gains(spectra, calibration(reference))
    assert [gain[0] for gain in gains.values()] == pytest.approx(expected)


def test_gains_are_bounded_where_a_device_records_nothing():
    spectra = {"a": np.array([1.0, 0.0, 0.0]), "b": np.array([0.0, 1.0, 0.0])}
    np.testing.assert_allclose(device_gains(spectra, calibration(["a"]))["b"], [10, 0.1, 1])


def test_an_unknown_reference_device_is_named():
    with pytest.raises(InputError, match=r"names Littmann.*Choose from a"):
        device_gains({"a": np.ones(1)}, calibration(["Littmann"]))


@pytest.mark.parametrize("name", ["viridis", "jet"])
def test_a_colour_image_is_matplotlibs_enlarged_by_pillow(name):
    spectrogram = np.random.default_rng(0).normal(size=(20, 30)).astype(np.float32)
    params = make_params({"frontend.colormap": name, "frontend.scale": 2}).frontend
    ours = Image(params)(torch.from_numpy(spectrogram)[None])[0]
    rgb = colormaps[name](Normalize()(spectrogram))[..., :3].astype(np.float32)
    planes = [Picture.fromarray(rgb[..., n]).resize((60, 40), Picture.BILINEAR) for n in range(3)]
    preset = torchvision.models.ResNet18_Weights.IMAGENET1K_V1.transforms()
    expected = torchvision.transforms.Normalize(preset.mean, preset.std)(
        torch.tensor(np.stack(planes))
    )
    # matplotlib takes the nearest of 256 colours, and we blend two.
    torch.testing.assert_close(ours, expected, atol=0.08, rtol=0)
    assert Image(params)(torch.zeros(1, 4, 4)).isfinite().all()


def test_the_floor_is_added_before_the_log():
    context, waves = Context(FRONTEND, 4000, 8000, ["a"]), noise(2)
    low, high = (np.exp(log_mel(LogMel(context, floor), waves)) for floor in (1e-5, 0.1))
    np.testing.assert_allclose(high - low, 0.1 - 1e-5, atol=1e-6)


def test_normalising_by_band_cancels_a_fixed_response():
    def change_by_filter(normalize):
        params = FRONTEND.model_copy(update={"normalize": normalize})
        module, waves, lengths = LogMel(Context(params, 4000, 8000, [])), noise(2), np.full(2, 8000)
        filtered = 3 * signal.lfilter(FILTER, 1, waves).astype(np.float32)
        return (module(filtered, lengths, "aa") - module(waves, lengths, "aa")).abs().mean()

    assert change_by_filter("bands") < 0.02 < 0.3 < change_by_filter("segment")


@given(st.floats(0, 1))
def test_the_share_of_band_levels_that_stays_is_what_the_gains_act_on(share):
    params = FRONTEND.model_copy(update={"normalize": "bands", "band_share": share})
    module, arguments = LogMel(Context(params, 4000, 8000, "a")), (noise(1), np.full(1, 8000), "a")
    plain, seen = module.unnormalised(*arguments)[0].numpy(), module(*arguments)[0].numpy()
    levels = plain.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(seen, plain - share * levels - (1 - share) * plain.mean(), atol=1e-5)

    module.set_gains({"a": np.geomspace(0.1, 10, 129)})
    change = (module.unnormalised(*arguments)[0].numpy() - plain).mean(axis=1)
    left = (module(*arguments)[0].numpy() - seen).mean(axis=1)
    np.testing.assert_allclose(left, (1 - share) * (change - change.mean()), atol=1e-4)


def test_gains_are_smoothed_in_decibels_and_shrunk_where_patients_are_few():
    params = calibration("all").model_copy(update={"smoothing_hz": 60, "shrinkage": 6})
    hz, gains = np.arange(65) * 30.0, np.where(np.arange(65) == 32, 10.0, 1.0)
    bell = np.exp(-(((hz - hz[32]) / 60) ** 2) / 2)
    for patients, share in ((2, 0.25), (54, 0.9)):
        found = 20 * np.log10(steadied(gains, patients, 30, params))
        np.testing.assert_allclose(found, share * 20 * bell / bell.sum(), atol=1e-3)
    assert np.array_equal(steadied(gains, 2, 30, calibration("all")), gains)  # the paper's


def test_reflected_ends_are_librosas():
    waves = noise(2)
    expected = librosa.feature.melspectrogram(
        y=waves, sr=4000, n_fft=256, hop_length=FRONTEND.hop, power=1, n_mels=FRONTEND.mels,
        fmin=FRONTEND.fmin, fmax=FRONTEND.fmax, pad_mode="reflect",
    )  # fmt: skip
    ours = log_mel(LogMel(Context(FRONTEND, 4000, 8000, ["a"]), ends="reflect"), waves)
    np.testing.assert_allclose(ours, np.log(expected + 1e-5), atol=1e-3)


def multiresolution(waves, **options):
    params = make_params(load_recipe("compact").values).frontend
    context = Context(params, 4000, 8000, ["a"], has_one_length=False)
    return log_mel(Multiresolution(context, **options), waves)


@pytest.mark.parametrize(("view", "n_fft", "step"), [(0, 128, 1), (1, 512, 2)])
def test_two_of_the_resolutions_are_librosas_log_mels(view, n_fft, step):
    padded = np.pad(
        noise(1)[0], n_fft // 2, "reflect"
    )  # librosa's own is a little off in the last frame
    mels = librosa.feature.melspectrogram(
        y=padded, sr=4000, n_fft=n_fft, hop_length=64 * step, power=1, n_mels=40, fmin=100,
        fmax=1300, center=False,
    )  # fmt: skip
    expected = np.log(mels / mels.mean() + 0.02).repeat(step, axis=1)[:, :126]
    np.testing.assert_allclose(multiresolution(noise(1))[0, view], expected, atol=2e-4)


def test_the_third_resolution_shows_a_click_at_its_frame_and_not_a_tone():
    wave = noise(1) + np.sin(np.arange(8000) * 0.5)
    wave[0, 64 * 50] += 8
    by_frame = multiresolution(wave)[0, 2].mean(axis=0)
    assert by_frame.argmax() == 50 and by_frame[50] > 2 * np.delete(by_frame, [49, 50, 51]).max()


def test_taps_and_silence_leave_the_rest_of_a_robust_picture_as_it_was():
    wave = noise(1, 32_000).cumsum(axis=1)
    wave = (wave - np.roll(wave, 5))[:, 64:]
    other = np.pad(wave, ((0, 0), (0, 16_000)))
    other[0, 28_000:28_200] *= 300
    changes = [
        np.abs(before[..., :400] - after[..., :400]).mean()
        for options in ({"robust": True}, {})
        for before, after in [(multiresolution(x, **options) for x in (wave, other))]
    ]
    assert changes[0] < changes[1] / 10
    assert np.abs(multiresolution(other, robust=True)[..., 520:]).max() < 1e-3


@given(st.floats(1e-4, 10), st.integers(300, 9000), st.booleans())
def test_no_resolution_depends_on_the_level_or_the_batch(level, samples, robust):
    waves = noise(1, samples) * np.array([[1], [level], [0]])
    pictures = multiresolution(waves, robust=robust)
    assert pictures.shape == (3, 3, 40, 1 + samples // 64) and np.isfinite(pictures).all()
    np.testing.assert_allclose(pictures[1], multiresolution(waves[:1], robust=robust)[0], atol=1e-3)
