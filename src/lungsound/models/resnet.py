"""torchvision's ResNets (He et al., 2016), on spectrograms."""

from typing import Annotated

import torch
import torchvision
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from lungsound.models.sizing import PUBLISHED_WIDTH, Width, scaled, set_width


class ResNet(nn.Module):
    """Pooled features (batch, width) of colour images, or of spectrograms (batch, bands, frames).

    It computes what torchvision's network does, taking a spectrogram for a grey image. Its keys
    are torchvision's, which timm's checkpoints share. `width` is the first layer's channels.
    With `outputs` it keeps the pretrained head of so many classes, whose logits are its features.
    """

    head_key = "fc"

    def __init__(
        self,
        name: str,
        width: Width = PUBLISHED_WIDTH,
        outputs: Annotated[int | None, Field(ge=2, le=10_000)] = None,
    ) -> None:
        super().__init__()
        network = torchvision.models.get_model(name, weights=None)
        pooled = scaled(network.fc.in_features, width)
        del network.fc
        if width != PUBLISHED_WIDTH:
            set_width(network, width)
        self.width = outputs or pooled
        self.conv1, self.bn1, self.maxpool = network.conv1, network.bn1, network.maxpool
        self.layer1, self.layer2 = network.layer1, network.layer2
        self.layer3, self.layer4 = network.layer3, network.layer4
        self.fc = nn.Linear(pooled, outputs) if outputs else nn.Identity()
        # With channels last, oneDNN's 1x1 gradient overruns its buffer if they fill no block of 16.
        self._layout = torch.contiguous_format if width % 16 else torch.channels_last
        self.to(memory_format=self._layout)

    def forward(self, images: Tensor) -> Tensor:
        x = self._grey_stem(images) if images.ndim == 3 else self.conv1(images)
        x = self.bn1(x.contiguous(memory_format=self._layout))
        x = self.maxpool(x).relu_()  # the two commute, and pooling leaves a quarter
        return self.fc(self.layer4(self.layer3(self.layer2(self.layer1(x)))).mean(dim=(2, 3)))

    def _grey_stem(self, spectrograms: Tensor) -> Tensor:
        """Three equal colours under three filters are one under their sum."""
        grey = self.conv1.weight.sum(dim=1, keepdim=True)
        x = spectrograms.contiguous()[..., None].permute(0, 3, 1, 2)
        return functional.conv2d(x, grey, stride=self.conv1.stride, padding=self.conv1.padding)
