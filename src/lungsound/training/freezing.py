"""`model.freeze`: the backbone's first layers stay as they were pretrained."""

from torch import nn


def frozen_layers(backbone: nn.Module, share: float) -> list[nn.Module]:
    """Stops that share of the layers with weights from learning, and returns them.

    They must also be kept in evaluation mode, or BatchNorm's statistics would still move.
    """
    layers = [own for own in backbone.modules() if list(own.parameters(recurse=False))]
    frozen = layers[: round(share * len(layers))]
    for layer in frozen:
        for weights in layer.parameters(recurse=False):
            weights.requires_grad = False
    return frozen
