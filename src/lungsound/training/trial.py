"""Builds a run's parts, and tries a user's own, so that a fault shows before any long work."""

import numpy as np
import torch

from lungsound.models.network import BACKBONES, required_head
from lungsound.params.transfer import uses
from lungsound.training.job import Setup
from lungsound.training.losses import Loss
from lungsound.training.mixup import Pool, make_mixer
from lungsound.training.preparation import pretrained_member
from lungsound.training.schedules import Schedule
from lungsound.transfer.stochnorm import use_stochnorm


def try_parts(setup: Setup) -> None:
    task, labels = setup.blueprint.task, np.arange(2)
    Schedule(setup.train, steps=1)
    mixes = make_mixer(setup.augment.mixup, Pool(task, labels, labels))
    loss = Loss(setup.train, task, [1] * len(task.classes), setup.code)
    member, source_head = pretrained_member(setup, [])
    if uses(setup.method, "cotuning"):
        required_head(source_head)
    if uses(setup.method, "stochnorm"):
        use_stochnorm(member.network.backbone, setup.stochnorm)
    if setup.code and setup.blueprint.head == "linear":
        with BACKBONES.explaining(setup.blueprint.backbone, setup.code):
            logits = member.network.head(member.pooled(torch.randn(2, *member.frontend.shape)))
            loss(logits, logits.detach().softmax(1) if mixes else torch.arange(2)).backward()
