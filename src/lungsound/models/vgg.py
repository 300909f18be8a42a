"""torchvision's VGG-16 and AlexNet: convolutions, then the dense layers fc6 and fc7."""

import torch
import torchvision
from torch import Tensor, nn

from lungsound.models.sizing import PUBLISHED_WIDTH, Shape, Width, require_sides, scaled, set_width
from lungsound.params.model import Head

_LEAST_SIDE = {"vgg16": 32, "alexnet": 63}


class DenseTopped(nn.Module):
    """Features of fc7 or, for an SVM, of fc6 before its ReLU. Its keys are torchvision's."""

    head_key = "classifier.6"

    def __init__(self, name: str, shape: Shape, head: Head, width: Width = PUBLISHED_WIDTH) -> None:
        super().__init__()
        require_sides(name, shape, _LEAST_SIDE[name])
        with torch.device("meta"):  # all weights are drawn below, and only those that are kept
            network = torchvision.models.get_model(name, weights=None)
        layers = list(network.classifier)
        fc6, fc7, fc8 = (n for n, layer in enumerate(layers) if isinstance(layer, nn.Linear))
        kept = fc6 + 1 if head == "svm" else fc7 + 2  # the dropout after that is model.dropout
        self.features, self.avgpool = network.features, network.avgpool
        self.classifier = nn.Sequential(*layers[:kept])
        self.width = scaled(layers[fc8].in_features, width)
        self._unused = (f"classifier.{fc7}.",) if head == "svm" else ()
        set_width(self, width)

    def adapted(self, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
        return {key: tensor for key, tensor in tensors.items() if not key.startswith(self._unused)}

    def forward(self, images: Tensor) -> Tensor:
        x = self.features(images.expand(-1, 3, -1, -1))
        return self.classifier(self.avgpool(x).flatten(1))
