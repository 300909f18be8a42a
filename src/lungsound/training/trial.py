"""Tries a user's own parts on a made-up batch, so that a fault shows before any long work."""

from pathlib import Path

import torch

from lungsound.models.blueprint import Blueprint
from lungsound.models.network import BACKBONES, Network, required_head
from lungsound.params.transfer import uses
from lungsound.params.whole import WholeParams
from lungsound.training.losses import Loss
from lungsound.transfer.stochnorm import use_stochnorm


def try_parts(
    blueprint: Blueprint, params: WholeParams, code: Path | None, weights: Path | None
) -> None:
    network = Network(blueprint, code)
    source_head = network.load_pretrained(weights) if weights else None
    if uses(params.method, "cotuning"):
        required_head(source_head)
    if uses(params.method, "stochnorm"):
        use_stochnorm(network.backbone, params.stochnorm)
    loss = Loss(params.train, [1] * len(blueprint.classes), code)
    with BACKBONES.explaining(blueprint.backbone, code):
        logits = network.head(network.pooled(torch.randn(2, *blueprint.image_shape).squeeze(1)))
        loss(logits, torch.arange(2)).backward()
