"""The optimiser."""

from collections.abc import Iterable

import torch
from torch import nn
from torch.optim import Optimizer

from lungsound.training.params import TrainParams


def make_optimizer(
    pretrained: Iterable[nn.Parameter], head: Iterable[nn.Parameter], params: TrainParams
) -> Optimizer:
    groups = [
        {"params": list(pretrained), "lr": params.lr},
        {"params": list(head), "lr": params.lr * params.head_lr_factor},
    ]
    if params.optimizer == "sgd":
        momentum, decay = params.momentum, params.weight_decay
        return torch.optim.SGD(groups, momentum=momentum, weight_decay=decay, fused=True)
    adam = torch.optim.AdamW if params.optimizer == "adamw" else torch.optim.Adam
    betas = (params.momentum, 0.999)
    return adam(groups, betas=betas, weight_decay=params.weight_decay, fused=True)
