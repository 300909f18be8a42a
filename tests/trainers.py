"""Any recipe at a small size, and a trainer for it on a few clips of noise."""

import numpy as np

from helpers import ROOT, TINY, nested
from lungsound.core.params_file import validate
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.params.whole import WholeParams
from lungsound.pipeline.train.folds import Clips, FoldData
from lungsound.pipeline.train.hardware import machine_for
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.params import JobParams
from lungsound.pipeline.train.preparation import prepare
from lungsound.pipeline.train.trainer import Trainer
from lungsound.recipes.book import load_recipe

COPIES_OFF = {key: value for key, value in TINY.items() if key.startswith("augment")}


def small(recipe):
    values = load_recipe(recipe).values | COPIES_OFF
    narrow = {"width": 64, "layers": 1} if values["model.backbone"] == "ast" else {"width": 2}
    values |= {
        "method": "vanilla",
        "model.weights": "none",
        "model.adapt": False,
        "train.epochs": 2,
        "train.screen_steps": 0,
        "train.breath_steps": 0,
    }
    values |= {"model.options": values["model.options"] | narrow, "compute.checkpoints_gb": 0}
    values |= {"segment.seconds": 1, "segment.min_tail": 1, "augment.draw": "random"}
    if values["frontend.name"] == "wav2vec":
        values |= {"frontend.weights": "none", "frontend.options": {"layers": 1}}
    return values | ({"frontend.size": [68, 68]} if values["frontend.size"] else {})


def job_for(values):
    whole, path = validate(WholeParams, nested(values), ""), values["model.weights"]
    return Job(
        params=validate(JobParams, nested(values), ""),
        compute=whole.compute,
        task=ICBHI_TASKS["cycles4"],
        audio=whole.audio,
        weights=None if path == "none" else ROOT / path,
    )


def noise_for(job):
    rng, count = np.random.default_rng(0), 8
    clips = list(rng.normal(0, 0.1, (count, job.audio.rate)).astype(np.float32))
    part = Clips(clips, np.arange(count) % 4, ["a"] * count, list("12345678"), np.zeros(count, int))
    return FoldData(part, part, part, part, {"a": [1.0] * (job.params.frontend.n_fft // 2 + 1)})


def trainer_for(values, data=None):
    job = job_for(values)
    data = data or noise_for(job)
    return Trainer(job, data, *prepare(job, data, machine_for(job)))
