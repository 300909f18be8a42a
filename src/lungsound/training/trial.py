"""Builds a run's parts, and tries a user's own, so that a fault shows before any long work."""

import io
from contextlib import redirect_stdout

import numpy as np
import torch

from lungsound.augmentation.mixup import Pool, make_mixer
from lungsound.models.backbones.registry import BACKBONES
from lungsound.training.fold_data import Clips, FoldData
from lungsound.training.hardware import Machine
from lungsound.training.job import Job
from lungsound.training.preparation import prepare
from lungsound.training.schedules import Schedule


def try_parts(job: Job) -> None:
    params, task, labels = job.params, job.blueprint.task, np.arange(2)
    Schedule(params.train, steps=1)
    mixes = make_mixer(params.augment.mixup, Pool(task, labels, labels))
    one_of_each = np.arange(len(task.classes))
    loss = task.loss(params.train, one_of_each, job.custom_code)
    silent = Clips([], one_of_each, [], [], one_of_each)
    with redirect_stdout(io.StringIO()):  # what a method says of itself belongs to the real job
        data = FoldData(silent, silent, silent, silent, gains={})
        member, transfer = prepare(job, data, Machine(torch.device("cpu")))
    if job.custom_code and not job.blueprint.is_frozen:
        with BACKBONES.explaining(params.model.backbone, job.custom_code):
            features = member.pooled(torch.randn(2, *member.frontend.shape))
            is_own = job.task.detects  # its head and loss are never a user's
            logits = features[:, : len(task.classes)] if is_own else member.network.head(features)
            targets = logits.detach().softmax(1) if mixes else torch.arange(2)
            (loss(logits, targets) + transfer.loss(features, targets)).backward()
