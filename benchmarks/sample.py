"""A job on a random sample of the corpus's training cycles, made as the pipeline makes one."""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from common import run_stages
from lungsound.errors import InputError
from lungsound.files import read_table, write_table
from lungsound.models.weights import find_weights
from lungsound.params.reading import read_params
from lungsound.params.whole import WholeParams
from lungsound.stages import paths
from lungsound.stages.folds import Folds
from lungsound.stages.items import read_items
from lungsound.stages.setup import SetupParams, setup_of
from lungsound.training.job import Job, Settings, settings_here


@dataclass(frozen=True)
class Sample:
    job: Job
    settings: Settings
    description: str
    copying_seconds: float  # the augment stage's, which all epochs and runs share


def draw_sample(params: WholeParams, cycles: int, started_in: Path) -> Sample:
    """Runs the early stages in the current folder."""
    weights = find_weights(params.model, started_in)
    run_stages("cycles", "split")
    splits = read_table(paths.SPLITS)
    training = splits[splits["role"] == "train"]
    if len(training) < params.train.batch_size:
        raise InputError(f"--data has {len(training)} training cycles, fewer than one batch.")
    chosen = np.sort(np.random.default_rng(0).permutation(len(training))[:cycles])
    write_table(paths.SPLITS, training.iloc[chosen])
    started = time.perf_counter()
    run_stages("augment")
    copying_seconds = time.perf_counter() - started
    run_stages("calibrate")

    items = read_items()
    setup = setup_of(read_params(SetupParams), items.task, items.audio, weights)
    settings = settings_here(setup.model_copy(update={"method": "vanilla"}), params.compute)
    return Sample(Folds(items).job(0, 0, "last"), settings, items.description, copying_seconds)
