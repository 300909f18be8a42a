"""A job on a random sample of the corpus's training cycles, made as the pipeline makes one."""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from common import run_stages
from lungsound.core import paths
from lungsound.core.errors import InputError
from lungsound.core.items import read_items
from lungsound.core.params_file import read_params
from lungsound.core.tables import read_table, write_table
from lungsound.models.weights import find_weights
from lungsound.params.whole import WholeParams
from lungsound.pipeline.train.folds import FoldData, Folds
from lungsound.pipeline.train.hardware import Machine, machine_for
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.params import JobParams
from lungsound.pipeline.train.preparation import prepare
from lungsound.pipeline.train.trainer import Trainer


@dataclass(frozen=True)
class Sample:
    job: Job
    data: FoldData
    machine: Machine
    description: str
    copying_seconds: float  # the augment stage's, which all epochs and runs share

    def trainer(self, method: str = "vanilla") -> Trainer:
        params = self.job.params.model_copy(update={"method": method})
        job = self.job.model_copy(update={"params": params})
        return Trainer(job, self.data, *prepare(job, self.data, self.machine))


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
    job = Job(
        params=read_params(JobParams),
        compute=params.compute,
        task=items.task,
        audio=params.audio,
        weights=weights.path,
        hub=weights.hub,
    )
    data = Folds(items).data(0, "last")
    return Sample(job, data, machine_for(job), items.description, copying_seconds)
