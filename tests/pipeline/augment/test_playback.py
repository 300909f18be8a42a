"""A batch that is played faster or slower keeps its labels on the sounds that earned them."""

from dataclasses import replace

import numpy as np
import pytest

from helpers import rms, tone
from lungsound.core.audio_store import Excerpt
from lungsound.pipeline.augment.batch_effects import Draw, playback
from lungsound.pipeline.augment.params import Playback
from lungsound.pipeline.train.frame_trainer import FrameTrainer
from lungsound.pipeline.train.hardware import machine_for
from lungsound.pipeline.train.preparation import prepare
from lungsound.tasks.detection.marks import Marks
from trainers import job_for, noise_for, small, trainer_for

RATE = 4000
ALONE = {f"augment.{name}.probability": 0 for name in ("vtlp", "mask", "background")}
ALONE |= {"segment.seconds": 4, "segment.multiple": 4, "augment.playback.probability": 1}


@pytest.mark.parametrize("factor", [0.8, 1, 1.25])
def test_a_tone_moves_in_pitch_and_length_by_the_factor(factor):
    waves = np.stack([tone(400, RATE)] * 2).astype(np.float32)
    size = waves.shape[1]
    draw = Draw(waves, np.array([size, size // 2]), [], None, {}, [], np.random.default_rng(0))
    playback(draw, Playback(probability=1, factor=(factor, factor)))
    assert draw.waves.dtype == np.float32
    assert draw.lengths.tolist() == [size / factor, size / factor / 2]
    expected = tone(400 * factor, RATE)[: int(size / 1.25)]
    assert rms(draw.waves[0, : len(expected)] - expected) < 0.02 * rms(expected)


def with_a_loud_second(job):
    """Eight tracks of 6 s, each loud from 3 to 4 s."""
    data, tracks = noise_for(job), np.random.default_rng(0).normal(0, 0.003, (8, 6 * RATE))
    tracks[:, 3 * RATE : 4 * RATE] *= 100
    return data, list(tracks.astype(np.float32))


def assert_marks_the_loud_frames(marked, picture, hops):
    level = picture.mean(dim=0).numpy()[hops // 2 :: hops]
    is_loud = level > level.min() + 2
    assert (marked[: len(is_loud)] != is_loud).sum() <= (4 if hops == 1 else 2)  # at its edges


@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_an_items_focus_moves_with_it(factor):
    values = small("best-1") | ALONE | {"augment.playback.factor": [factor] * 2}
    values |= {"segment.fit": "recording"}
    data, tracks = with_a_loud_second(job_for(values))
    part = replace(data.train, clips=[Excerpt(own, 3 * RATE, 4 * RATE) for own in tracks])
    trainer = trainer_for(values, replace(data, train=part, copies=part))
    rng = np.random.default_rng(0)
    pictures, _, focus = trainer.inputs(next(trainer.plan.batches(rng)), rng)
    assert pictures.shape[2] == pytest.approx(251 / factor, abs=1)
    for row, cover in zip(*focus, strict=True):
        assert_marks_the_loud_frames(cover.numpy() > 0.5, pictures[row], hops=1)


@pytest.mark.parametrize("multiple", [4, None])
def test_a_detectors_targets_move_with_it(multiple):
    values = small("detector") | ALONE | {"augment.playback.factor": [0.8, 0.8]}
    job = job_for(values | {"segment.multiple": multiple, "segment.seconds": 6 if multiple else 4})
    job = job.model_copy(update={"task": replace(job.task, unit="event")})
    data, tracks = with_a_loud_second(job)
    wheeze = Marks(
        spans=np.array([[3.0, 4.0]]),
        sounds=np.array([[False, True]]),
        is_exact=np.array([True]),
        is_vague=np.array([False]),
    )
    part = replace(data.train, clips=tracks, marks=(wheeze,) * 8)
    data, rng = replace(data, train=part, copies=part), np.random.default_rng(0)
    trainer = FrameTrainer(job, data, *prepare(job, data, machine_for(job)))
    pictures, targets = trainer.targets(next(trainer.plan.batches(rng)), rng)
    for picture, target in zip(pictures, targets, strict=True):
        assert target.targets.present[:, 1].any()
        assert_marks_the_loud_frames(target.targets.present[:, 1], picture, hops=4)


def test_a_twin_is_its_crop_moved_within_a_frame_and_their_disagreement_is_a_loss():
    losses = []
    for weight in (1e-9, 100):
        values = small("detector") | ALONE | {"train.consistency": weight, "segment.seconds": 4}
        job = job_for(values | {"augment.playback.probability": 0})
        job = job.model_copy(update={"task": replace(job.task, unit="event")})
        data, tracks = with_a_loud_second(job)
        wheeze = Marks(
            np.array([[3.0, 4]]), np.array([[False, True]]), *np.array([[False], [True]])
        )
        part = replace(data.train, clips=tracks, marks=(wheeze,) * 8)
        data, rng = replace(data, train=part, copies=part), np.random.default_rng(0)
        trainer = FrameTrainer(job, data, *prepare(job, data, machine_for(job)))
        pictures, targets = trainer.targets(batch := next(trainer.plan.batches(rng)), rng)
        assert len(pictures) == 2 * len(batch.rows) and not np.allclose(*pictures.chunk(2))
        for picture, target in zip(pictures, targets, strict=True):
            assert_marks_the_loud_frames(target.targets.present[:, 1], picture, hops=4)
        losses.append(trainer.learn(batch, rng).item())
    assert losses[1] > losses[0]
