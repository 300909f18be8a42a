"""torchvision's VGG-16 and AlexNet: convolutions, then the dense layers fc6 and fc7."""

import itertools

import torch
import torchvision
from torch import Tensor, nn
from torch.nn import functional

from lungsound.nn.backbones.base import (
    PUBLISHED_WIDTH,
    Shape,
    Width,
    require_sides,
    scaled,
    set_width,
)

_LEAST_SIDE = {"vgg16": 32, "alexnet": 63}
_TIMM_NAMES = {
    "pre_logits.fc1": "classifier.0",
    "pre_logits.fc2": "classifier.3",
    "head.fc": "classifier.6",
}


class DenseTopped(nn.Module):
    """Features of fc7 or, if it is frozen, of fc6 before its ReLU. Its keys are torchvision's."""

    head_key = "classifier.6"

    def __init__(
        self, name: str, shape: Shape, is_frozen: bool, width: Width = PUBLISHED_WIDTH
    ) -> None:
        super().__init__()
        require_sides(name, shape, _LEAST_SIDE[name])
        with torch.device("meta"):  # all weights are drawn below, and only those that are kept
            network = torchvision.models.get_model(name, weights=None)
        layers = list(network.classifier)
        fc6, fc7, fc8 = (n for n, layer in enumerate(layers) if isinstance(layer, nn.Linear))
        kept = fc6 + 1 if is_frozen else fc7 + 2  # next comes model.dropout
        self.features, self._pooled_side = network.features, network.avgpool.output_size[0]
        self.classifier = nn.Sequential(*layers[:kept])
        self.width = scaled(layers[fc8].in_features, width)
        self._unused = (f"classifier.{fc7}.",) if is_frozen else ()
        set_width(self, width)

    def adapted(self, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
        """timm names the dense layers otherwise, and keeps the first two as convolutions."""
        tensors = dict(tensors)
        for (timms, ours), kind in itertools.product(_TIMM_NAMES.items(), ("weight", "bias")):
            if (tensor := tensors.pop(f"{timms}.{kind}", None)) is not None:
                tensors[f"{ours}.{kind}"] = tensor.flatten(1) if tensor.ndim == 4 else tensor
        return {key: tensor for key, tensor in tensors.items() if not key.startswith(self._unused)}

    def forward(self, images: Tensor) -> Tensor:
        x = self.features(images.expand(-1, 3, -1, -1))
        return self.classifier(adaptive_mean(x, self._pooled_side).flatten(1))


def adaptive_mean(x: Tensor, side: int) -> Tensor:
    """Adaptive average pooling, as two products.

    torch's own refuses sizes that do not divide on MPS, and its gradient varies from run to run
    on CUDA.
    """
    if x.shape[2:] == (side, side):
        return x
    rows, columns = (
        functional.adaptive_avg_pool1d(torch.eye(size), side).to(x) for size in x.shape[2:]
    )
    return rows.T @ x @ columns
