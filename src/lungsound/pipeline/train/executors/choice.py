"""From the `compute` params to an executor."""

import importlib.util
import os
from collections.abc import Iterator
from contextlib import contextmanager

import torch

from lungsound.core.errors import InputError
from lungsound.pipeline.train.executors.local import Executor, InProcess, OnThisMachine
from lungsound.pipeline.train.params import ComputeParams


@contextmanager
def open_executor(params: ComputeParams) -> Iterator[Executor]:
    if params.scheduler:
        if not importlib.util.find_spec("distributed"):
            raise InputError(
                'compute.scheduler needs Dask. Install it with pip install -e ".[dask]", or set '
                "compute.scheduler=null."
            )
        from lungsound.pipeline.train.executors.cluster import on_scheduler

        with on_scheduler(params.scheduler) as executor:
            yield executor
    elif params.workers == 1:
        yield InProcess()
    else:
        environments = worker_environments(params)
        yield OnThisMachine(environments, max(1, torch.get_num_threads() // len(environments)))


def worker_environments(params: ComputeParams) -> list[dict[str, str]]:
    """For each local worker, the variables that give it its GPU. They take the GPUs in turn."""
    count = torch.cuda.device_count() if params.device in ("auto", "cuda") else 0
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")  # a batch system's share of the machine
    gpus = (visible.split(",") if visible else [str(n) for n in range(count)])[:count]
    workers = len(gpus) if params.workers == "gpus" else params.workers
    if not workers:
        raise InputError(
            f"compute.workers is gpus, but with compute.device {params.device} torch finds no "
            "CUDA GPU here. Give a number of workers."
        )
    return [{"CUDA_VISIBLE_DEVICES": gpus[n % len(gpus)]} if gpus else {} for n in range(workers)]
