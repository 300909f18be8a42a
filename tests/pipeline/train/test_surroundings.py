"""`segment.fit: recording`: items are heard within their recordings, and pooled over own frames."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from lungsound.core.audio_store import AudioStore, Excerpt, write_store
from lungsound.features.segments import Crops
from lungsound.nn.backbones.base import Focus
from lungsound.nn.backbones.resnet import ResNet
from lungsound.pipeline.train.checkpoints import fingerprint
from lungsound.pipeline.train.folds import Clips, FoldData
from trainers import job_for, noise_for, small, trainer_for

RATE = 4000
SURROUNDED = small("best-1") | {
    "segment.fit": "recording",
    "segment.seconds": 4,
    "segment.multiple": 4,
    "train.batch_size": 4,
}


@st.composite
def excerpts(draw):
    """Each sample of the track is its own index."""
    whole = draw(st.integers(1, 60))
    start = draw(st.integers(0, whole - 1))
    return Excerpt(np.arange(whole, dtype=np.float32), start, draw(st.integers(start + 1, whole)))


@given(excerpts(), st.integers(0, 80), st.floats(0, 1))
def test_a_crop_holds_its_item_where_its_cover_says_and_as_much_real_sound_as_fits(
    item, spare, place
):
    crops = Crops.around([item], size := len(item) + spare, place)
    wave, offset = crops.waves()[0], item.start - crops.starts[0]
    assert wave[offset : offset + len(item)].tolist() == list(range(item.start, item.stop))
    assert len(set(wave)) == min(size, len(item.track))
    assert np.abs(np.diff(wave)).max(initial=0) <= 1  # no jump, which would sound like a crackle
    cover = crops.cover([item], np.array([0]), frames=size + 1)[0]
    expected = np.convolve(np.isin(range(size), range(offset, offset + len(item))), [0.5, 0.5])
    np.testing.assert_allclose(cover, expected, atol=1e-6)


def test_an_item_is_in_the_middle_when_it_is_labelled():
    wave = Crops.around([Excerpt(np.arange(100), 40, 44)], 10).waves()[0]
    assert wave.tolist() == list(range(37, 47))


def test_a_store_gives_each_item_with_its_track(tmp_path):
    write_store(tmp_path, [np.arange(5), np.arange(10, 18)], [(1, 2, 4), (0, 3, 9), (1, 0, 3)])
    store = AudioStore(tmp_path)
    a, b, c = store.excerpts(range(3))
    expected = [[12, 13], [3, 4], [10, 11, 12]]  # the second reaches past its recording's end
    assert [np.asarray(own).tolist() for own in (a, b, c)] == expected
    assert [own.tolist() for own in store.take(range(3))] == expected
    assert a.track is c.track
    assert len(b) == 2


@pytest.mark.parametrize("pooling", ["mean", "attention"])
def test_a_focus_pools_an_items_own_frames_of_the_map(pooling):
    torch.manual_seed(0)
    network = ResNet("resnet18", width=2, stages=2, pooling=pooling)
    for weights in network.parameters():
        torch.nn.init.normal_(weights)
    maps, cover = torch.randn(2, network.width, 3, 10), torch.zeros(1, 80)
    cover[0, [24, 32, 40]] = 1  # where the map's frames 3 to 5 are centred
    found = network.pool(maps, Focus(torch.tensor([1]), cover))
    torch.testing.assert_close(found, network.pool(maps[1:, :, :, 3:6]))


def test_an_item_past_the_last_frame_of_the_map_takes_that_frame():
    cover = torch.zeros(1, 16)
    cover[0, -1] = 1
    assert Focus(torch.tensor([0]), cover).shares(stride=8).tolist() == [[0, 1]]


def marked_recordings(job, lengths, labels):
    """Twelve-second recordings, each cut into items of one of `lengths` seconds."""
    rng, clips, patients = np.random.default_rng(0), [], []
    for n, seconds in enumerate(lengths):
        whole = Excerpt.of(rng.normal(0, 0.1, 12 * RATE).astype(np.float32))
        step = round(seconds * RATE)
        clips += (own := [whole[start : start + step] for start in range(0, len(whole), step)])
        patients += [str(n)] * len(own)
    count = len(clips)
    part = Clips(clips, np.resize(labels, count), ["a"] * count, patients, np.zeros(count, int))
    nothing = Clips([], np.zeros(0, int), [], [], np.zeros(0, int))
    return FoldData(part, nothing, nothing, nothing, noise_for(job).gains)


def test_a_crop_teaches_its_training_neighbours_each_at_its_own_frames(monkeypatch):
    """Item n is the only stretch whose samples are all n, and its label is n's remainder."""
    data = marked_recordings(job_for(SURROUNDED), [1], np.arange(4))
    for n, clip in enumerate(data.train.clips):
        clip.track[clip.start : clip.stop] = n
    kept = [n for n in range(12) if n != 6]  # as if it were a test item
    part = data.train
    part = replace(part, clips=[part.clips[n] for n in kept], labels=part.labels[kept])
    part = replace(part, devices=part.devices[1:], patients=part.patients[1:])
    trainer, rng = trainer_for(SURROUNDED, replace(data, train=part)), np.random.default_rng(0)
    monkeypatch.setattr(trainer, "_pictures", lambda waves, *_: torch.tensor(waves[:, None, ::64]))
    taught = []
    for batch in (batch for _ in range(20) for batch in trainer.plan.batches(rng)):
        pictures, labels, focus = trainer.inputs(batch, rng)
        assert len(labels) >= 2 * len(pictures)
        heard = (pictures[focus.rows, 0] * focus.cover).sum(1) / focus.cover.sum(1)
        assert (heard.round() % 4 == labels).all()
        taught += heard.round().tolist()
    assert set(taught) == set(kept)


def test_an_epoch_teaches_each_item_about_once_however_many_share_a_crop():
    data = marked_recordings(job_for(SURROUNDED), [0.5] * 4 + [3] * 24, [0])
    labels = np.array([len(clip) > RATE for clip in data.train.clips], int)  # 96 of each
    trainer = trainer_for(SURROUNDED, replace(data, train=replace(data.train, labels=labels)))
    rng, epochs = np.random.default_rng(0), 5
    batches = (batch for _ in range(epochs) for batch in trainer.plan.batches(rng))
    taught = torch.cat([trainer.inputs(batch, rng)[1] for batch in batches]).bincount() / epochs
    np.testing.assert_allclose(taught, [96, 96], rtol=0.1)


VIEWS = {"frontend.name": "multiresolution", "frontend.options": {}}


@pytest.mark.parametrize(
    "changes",
    [
        {"augment.mixup.name": "random"},
        {"augment.mixup.name": "class_pairs"},
        {"augment.draw": "all"},
        {"augment.draw": "balanced"},
        {"frontend.colormap": "jet", "frontend.scale": 2},
        {"frontend.size": [32, 48], "segment.multiple": None},
        {"model.backbone": "compact", "model.options": {}, "method": "stochnorm"},
        VIEWS | {"augment.mixup.name": "random", "augment.flip.probability": 0.5},
        VIEWS | {"frontend.size": [32, 48], "segment.multiple": None, "frontend.scale": 2},
        VIEWS | {"segment.fit": "reflect", "frontend.normalize": "training"},
    ],
    ids=str,
)
def test_it_combines_with_other_parts(changes):
    values = SURROUNDED | changes
    trainer = trainer_for(values, marked_recordings(job_for(values), [1, 3], np.arange(4)))
    assert next(trainer.steps(1)).isfinite()


@pytest.mark.parametrize(("fit", "is_heard"), [("recording", True), ("reflect", False)])
def test_only_this_fit_hears_what_lies_beside_an_item(fit, is_heard):
    member = trainer_for(SURROUNDED | {"segment.fit": fit}).member
    track = np.random.default_rng(0).normal(0, 0.1, 20 * RATE).astype(np.float32)
    near, far = track.copy(), track.copy()
    near[8 * RATE : 9 * RATE] *= 9
    far[: 7 * RATE] *= 9
    clips = [Excerpt(own, 9 * RATE, 10 * RATE) for own in (track, near, far)]
    features = member.features(member.segments(clips, ["a"] * 3))
    assert torch.allclose(features[0], features[1], atol=1e-5) != is_heard
    torch.testing.assert_close(features[0], features[2])


def test_a_job_is_not_resumed_if_the_sound_around_its_items_has_changed():
    track, other = np.zeros(9), np.zeros(9)
    assert fingerprint([Excerpt(track, 2, 4)]) == fingerprint([Excerpt(other, 2, 4)])
    assert fingerprint([Excerpt(track, 2, 4)]) != fingerprint([Excerpt(track, 3, 5)])
    other[8] = 1
    assert fingerprint([Excerpt(track, 2, 4)]) != fingerprint([Excerpt(other, 2, 4)])
