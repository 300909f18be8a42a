"""Waveform copies, and what the loop draws."""

import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import torch

from helpers import TINY, make_blueprint, make_params, rms, tone
from lungsound.core.errors import InputError
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.nn.member import Member
from lungsound.pipeline.augment.batch_effects import Draw, augmented_pictures, background
from lungsound.pipeline.augment.copies import make_copies, resolve_classes
from lungsound.pipeline.augment.params import BatchParams, CopyParams
from lungsound.pipeline.train.epochs import EpochPlan

CLIP = tone(500, 4000).astype(np.float32)
LOOP_OFF = {f"augment.{name}.probability": 0 for name in ("vtlp", "flip", "roll", "mask")}


def params_with(**changes):
    changes = {f"augment.{key.replace('__', '.')}": value for key, value in changes.items()}
    return make_params(TINY | LOOP_OFF | changes).augment


def batch_params(**changes):
    return BatchParams(**dict(params_with(**changes)))


def copy_params(**changes):
    return CopyParams(**dict(params_with(**changes)))


def copies(clip=CLIP, item="a", stretch=False, **changes):
    return dict(make_copies(clip, item, 4000, copy_params(**changes), stretch))


def pitch_of(clip):
    return np.abs(np.fft.rfft(clip)).argmax() * 4000 / len(clip)


def test_nothing_is_copied_when_everything_is_off():
    assert copies() == {}


def test_stretch_and_speed_change_the_length_and_keep_the_pitch():
    stretched = copies(stretch=True, stretch__factor=[0.8, 0.8])["stretch"]
    faster = copies(speed__probability=1, speed__factor=[1.25, 1.25])["speed"]
    assert (len(stretched), len(faster)) == pytest.approx((10_000, 6400), abs=2)
    assert (pitch_of(stretched), pitch_of(faster)) == pytest.approx((500, 500), abs=3)


def test_pitch_keeps_the_length():
    shifted = copies(pitch__probability=1, pitch__semitones=[2, 2])["pitch"]
    assert len(shifted) == len(CLIP)
    assert pitch_of(shifted) == pytest.approx(500 * 2 ** (2 / 12), abs=3)


def test_volume_and_noise_cover_the_whole_clip_at_the_stated_level():
    np.testing.assert_allclose(
        copies(volume__probability=1, volume__factor=[2, 2])["volume"], 2 * CLIP
    )
    added = copies(noise__probability=1, noise__snr_db=[20, 20])["noise"] - CLIP
    for part in np.split(added, 8):
        assert rms(part) == pytest.approx(rms(CLIP) / 10, rel=0.1)


def test_copies_depend_on_their_item_and_seed_alone_and_leave_global_generators_be():
    every = {f"{name}__probability": 1 for name in ("volume", "noise", "pitch", "speed")}
    kind, first = "stretch+volume+noise+pitch+speed", copies(stretch=True, **every)
    np.random.seed(1)
    random.seed(1)
    assert np.array_equal(copies(stretch=True, **every)[kind], first[kind])
    assert (np.random.rand(), random.random()) == (
        np.random.RandomState(1).rand(),
        random.Random(1).random(),
    )
    assert not np.array_equal(copies(item="b", stretch=True, **every)[kind], first[kind])
    assert not np.array_equal(copies(seed=1, stretch=True, **every)[kind], first[kind])
    for clip in (CLIP[:40], np.zeros(800, np.float32)):
        assert np.isfinite(copies(clip, stretch=True, **every)[kind]).all()


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ("minority", ["wheeze", "both"]),
        ("abnormal", ["crackle", "wheeze", "both"]),
        ("none", []),
        (["both"], ["both"]),
    ],
)
def test_classes_are_chosen_by_name_or_by_role(choice, expected):
    labels = pd.Series(["normal"] * 20 + ["crackle"] * 12 + ["wheeze"] * 5 + ["both"] * 4)
    assert resolve_classes(choice, ICBHI_TASKS["cycles4"], labels, "key") == expected


def test_a_class_that_the_task_lacks_is_named():
    with pytest.raises(InputError, match="key names wheeze"):
        resolve_classes(["wheeze"], ICBHI_TASKS["cycles2"], pd.Series(["normal"]), "key")


def drawn(plan):
    batches = plan.batches(np.random.default_rng(0))
    return [
        row
        for b in batches
        for row in zip(b.rows, b.planned["vtlp"], b.planned["flip"], strict=True)
    ]


def test_multiplying_out_shows_every_variant_once():
    params = params_with(draw="all", vtlp__probability=0.5, flip__probability=0.5)
    seen = Counter(drawn(EpochPlan(10, 6, 8, params, patients=np.zeros(10))))
    assert (len(seen), set(seen.values())) == (40, {1})


def test_drawing_at_random_keeps_the_epoch_at_the_corpus_size():
    params = params_with(draw="random", flip__probability=0.25)
    rows, warped, flipped = np.array(drawn(EpochPlan(3000, 2000, 8, params, np.zeros(3000)))).T
    assert len(set(rows)) == len(rows) == 2000
    assert (rows >= 2000).mean() == pytest.approx(1 / 3, abs=0.03)
    assert (warped.mean(), flipped.mean()) == pytest.approx((0, 0.25), abs=0.03)


def test_a_patients_share_grows_with_the_square_root_of_their_segments():
    patients = np.repeat(list("abc"), [900, 100, 400])
    plan = EpochPlan(1400, 1200, 8, params_with(draw="patients"), patients=patients)
    rows = np.array(drawn(plan))[:, 0]
    shares = Counter(patients[rows])
    assert [shares[name] for name in "abc"] == pytest.approx([600, 200, 400], abs=25)
    assert set(Counter(rows[patients[rows] == "b"]).values()) <= {1, 2, 3}


def test_batches_of_like_length_hold_the_same_segments_with_little_padding():
    lengths = np.random.default_rng(0).integers(1000, 20_000, 1024)
    batches = EpochPlan(1024, 1024, 8, params_with(), np.zeros(1024), lengths).batches
    rows = np.array([batch.rows for batch in batches(np.random.default_rng(0))])
    assert sorted(rows.flat) == list(range(1024))
    longest = lengths[rows].max(axis=1)
    assert longest.mean() < 1.25 * lengths.mean()
    assert abs(np.corrcoef(longest[1:], longest[:-1])[0, 1]) < 0.3  # short ones do not come first


@pytest.mark.parametrize("samples", [300, 9000])
def test_a_background_comes_at_its_level_and_leaves_the_filling_alone(samples):
    waves = np.stack([np.pad(CLIP, (0, 500))] * 2)
    params = params_with(background__probability=1, background__snr_db=[6, 6]).background
    normal = [50 * tone(800, 4000)[:1000].repeat(9)[:samples]]
    background(
        Draw(waves, np.full(2, len(CLIP)), [], None, {}, normal, np.random.default_rng(0)), params
    )
    for wave in waves:
        assert rms(wave[: len(CLIP)] - CLIP) == pytest.approx(rms(CLIP) / 2, rel=0.02)
        assert not wave[len(CLIP) :].any()


@pytest.fixture(scope="module")
def spectrogram():
    member = Member(make_blueprint(), ["a"])
    segments = member.segments([np.random.default_rng(0).normal(size=8000)], ["a"])

    def make(warped=False, flipped=False, **changes):
        planned = {"vtlp": np.array([warped]), "flip": np.array([flipped])}
        sounds, rng = member.batch(segments, np.array([0])), np.random.default_rng(1)
        draw = Draw(*sounds, member.frontend, planned, [], rng)
        return augmented_pictures(draw, batch_params(**changes))[0]

    return make, member.frontend(*member.batch(segments, np.array([0])))[0]


def test_each_change_in_the_loop_does_its_own_job(spectrogram):
    make, plain = spectrogram
    torch.testing.assert_close(make(), plain)
    torch.testing.assert_close(make(flipped=True), plain.flip(0))
    assert not torch.allclose(make(warped=True, vtlp__factor=[1.1, 1.1]), plain, atol=0.01)
    rolled, masked = make(roll__probability=1), make(mask__probability=1)
    assert any(torch.allclose(rolled, plain.roll(n, 1), atol=1e-5) for n in range(1, 32))
    assert 0 < (masked == 0).float().mean() < 0.5
    torch.testing.assert_close(masked[masked != 0], plain[masked != 0])
