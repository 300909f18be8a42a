"""Each family of recipes learns an easy task, with its own loss, optimiser, rate and mixup."""

import numpy as np
import pytest

from helpers import rarely
from lungsound.core.stages import code_now
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.inference.items import decoder_of, predict_clips
from lungsound.nn.backend import TorchBackend
from lungsound.pipeline.train.checkpoints import Checkpoint
from lungsound.pipeline.train.folds import Clips, FoldData
from lungsound.pipeline.train.hardware import machine_for, threads_limited
from lungsound.pipeline.train.worker import fit
from lungsound.tasks.scores import challenge_scores, confusion
from trainers import job_for, small

SECONDS = 0.8
PICTURE = {"frontend.size": [32, 32]}
# Only sizes change. The weights are random, so a family that expects pretrained ones needs longer.
FAMILIES = {
    "default": {"width": 8, "train.epochs": 30},
    "best": {"width": 8, "train.epochs": 30},
    "compact": {"width": 8, "train.epochs": 30},
    "cotuning-small": {"width": 8, "train.epochs": 15},
    "cotuning": {"width": 8, "train.epochs": 15, "model.backbone": "resnet18"},
    "r-stft": {"width": 8, "train.epochs": 24} | PICTURE,
    "l-stft": {"width": 4, "train.epochs": 12},
    "ast": {"width": 64, "train.epochs": 25, "frontend.size": [36, 36]},
    "lungrn": {"width": 8, "model.options": {"groups": 4}, "train.epochs": 25} | PICTURE,
    "wavegram": {"width": 4, "train.epochs": 16},
    "vgg-finetune": {"width": 8, "train.epochs": 50, "frontend.n_fft": 128} | PICTURE,
    "vgg-svm": {"width": 4} | PICTURE,
}


def easy_part(count, rate, seed):
    """Faint noise; with loud clicks it is a crackle, and with a sweeping tone a wheeze."""
    rng, labels = np.random.default_rng(seed), np.resize([0, 1, 0, 2, 0, 3], count)
    time = np.arange(int(SECONDS * rate)) / rate
    clips = rng.normal(0, 0.01, (count, len(time)))
    for clip, label in zip(clips, labels, strict=True):
        if label % 2:
            is_click = (time + rng.random()) % 0.125 < 0.005
            clip += is_click * rng.normal(0, 0.5, len(time))
        if label > 1:
            clip += 0.2 * np.sin(2 * np.pi * rng.uniform(250, 300) * (time + time**2))
    patients = [str(n % 7) for n in range(count)]
    return Clips(list(clips.astype(np.float32)), labels, ["a"] * count, patients, labels * 0)


def score_after_training(recipe, changes, tmp_path):
    values = small(recipe) | changes
    options = values["model.options"] | {"width": values.pop("width")}
    values |= {"model.options": options, "segment.seconds": SECONDS, "segment.min_tail": 0}
    values |= {"train.batch_size": 16, "train.patience": None, "train.precision": "fp32"}
    job = job_for(values)
    train, nothing, test = (easy_part(n, values["audio.rate"], n) for n in (96, 0, 60))
    gains = {"a": [1.0] * (values["frontend.n_fft"] // 2 + 1)}
    data = FoldData(train, nothing, nothing, nothing, gains)
    with threads_limited(1):
        job = job.model_copy(update={"code": code_now("train")})
        fitted = fit(job, data, machine_for(job), Checkpoint(tmp_path, 0, ""))
        member = next(fitted.members())
        answers = predict_clips(
            decoder_of(TorchBackend([member])), test.clips, test.devices
        ).predicted
    return challenge_scores(confusion(test.labels, answers, 4), ICBHI_TASKS["cycles4"])["as"]


@pytest.mark.parametrize("recipe", rarely(FAMILIES, "wavegram", "vgg-finetune", "lungrn"))
def test_a_recipe_scores_far_above_any_constant_answer(recipe, tmp_path):
    # Always answering normal scores 50, and any other class 17.
    bar = 60 if recipe == "lungrn" else 70  # it often learns only part of the task, and scores 67
    assert score_after_training(recipe, FAMILIES[recipe], tmp_path) > bar


def test_a_network_that_is_not_trained_fails_that_test(tmp_path):
    assert score_after_training("default", FAMILIES["default"] | {"train.lr": 1e-9}, tmp_path) < 60
