"""Any recipe at a small size, and a trainer for it on a few clips of noise."""

import numpy as np

from helpers import ROOT, TINY, make_params, nested
from lungsound.corpora.icbhi import find_task
from lungsound.models.weights import Weights
from lungsound.params.reading import validate
from lungsound.params.whole import WholeParams
from lungsound.recipes.book import load_recipe
from lungsound.stages.setup import SetupParams, setup_of
from lungsound.training.job import Job, Part, settings_here
from lungsound.training.trainer import Trainer
from lungsound.training.trial import try_parts

COPIES_OFF = {key: value for key, value in TINY.items() if key.startswith("augment")}


def small(recipe):
    values = load_recipe(recipe).values | COPIES_OFF
    narrow = {"width": 64, "layers": 1} if values["model.backbone"] == "ast" else {"width": 2}
    values |= {"method": "vanilla", "model.weights": "none", "train.epochs": 2}
    values |= {"model.options": values["model.options"] | narrow, "compute.checkpoints_gb": 0}
    values |= {"segment.seconds": 1, "segment.min_tail": 1, "augment.draw": "random"}
    if values["frontend.name"] == "wav2vec":
        values |= {"frontend.weights": "none", "frontend.options": {"layers": 1}}
    return values | ({"frontend.size": [68, 68]} if values["frontend.size"] else {})


def setup_for(values):
    validate(WholeParams, nested(values), "")
    params, path = validate(SetupParams, nested(values), ""), values["model.weights"]
    weights = Weights("", None if path == "none" else ROOT / path)
    return setup_of(params, find_task("cycles4"), make_params(values).audio, weights)


def trainer_for(values):
    try_parts(setup := setup_for(values))
    rng, count = np.random.default_rng(0), 8
    clips = list(rng.normal(0, 0.1, (count, setup.blueprint.audio.rate)).astype(np.float32))
    part = Part(clips, np.arange(count) % 4, ["a"] * count, list("12345678"), np.zeros(count, int))
    gains = {"a": [1.0] * (setup.blueprint.frontend.n_fft // 2 + 1)}
    job = Job(0, 0, part, part, part, part, gains)
    return Trainer(job, settings_here(setup, make_params(values).compute))
