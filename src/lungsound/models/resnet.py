"""torchvision's ResNets (He et al., 2016), on spectrograms."""

from typing import Any

import torch
import torchvision
from torch import Tensor, nn
from torch.nn import functional

from lungsound.errors import InputError

PUBLISHED_WIDTH, MAX_WIDTH = 64, 128


class ResNet(nn.Module):
    """Pooled features (batch, width) of colour images, or of spectrograms (batch, bands, frames).

    It computes what torchvision's network does, taking a spectrogram for a grey image. Its keys
    are torchvision's, which timm's checkpoints share. `width` is the first layer's channels.
    """

    head_key = "fc"

    def __init__(self, name: str, width: int = PUBLISHED_WIDTH) -> None:
        super().__init__()
        network = torchvision.models.get_model(name, weights=None)
        if width != PUBLISHED_WIDTH:
            _set_width(network, width)
        self.width: int = network.fc.in_features * width // PUBLISHED_WIDTH
        self.conv1, self.bn1, self.maxpool = network.conv1, network.bn1, network.maxpool
        self.layer1, self.layer2 = network.layer1, network.layer2
        self.layer3, self.layer4 = network.layer3, network.layer4
        # With channels last, oneDNN's 1x1 gradient overruns its buffer if they fill no block of 16.
        self._layout = torch.contiguous_format if width % 16 else torch.channels_last
        self.to(memory_format=self._layout)

    def forward(self, images: Tensor) -> Tensor:
        x = self._grey_stem(images) if images.ndim == 3 else self.conv1(images)
        x = self.bn1(x.contiguous(memory_format=self._layout))
        x = self.maxpool(x).relu_()  # the two commute, and pooling leaves a quarter
        return self.layer4(self.layer3(self.layer2(self.layer1(x)))).mean(dim=(2, 3))

    def _grey_stem(self, spectrograms: Tensor) -> Tensor:
        """Three equal colours under three filters are one under their sum."""
        grey = self.conv1.weight.sum(dim=1, keepdim=True)
        x = spectrograms.contiguous()[..., None].permute(0, 3, 1, 2)
        return functional.conv2d(x, grey, stride=self.conv1.stride, padding=self.conv1.padding)


def _set_width(network: nn.Module, width: int) -> None:
    if type(width) is not int or not 1 <= width <= MAX_WIDTH:
        raise InputError(f"model.options: width is {width!r}, but must be 1 to {MAX_WIDTH}.")

    def scaled(channels: int) -> int:
        return channels if channels < PUBLISHED_WIDTH else channels * width // PUBLISHED_WIDTH

    for name, old in list(network.named_modules()):
        if isinstance(old, nn.BatchNorm2d):
            network.set_submodule(name, nn.BatchNorm2d(scaled(old.num_features)))
        elif isinstance(old, nn.Conv2d):
            shape: tuple[Any, Any, Any] = old.kernel_size, old.stride, old.padding
            new = nn.Conv2d(scaled(old.in_channels), scaled(old.out_channels), *shape, bias=False)
            nn.init.kaiming_normal_(new.weight, mode="fan_out", nonlinearity="relu")
            network.set_submodule(name, new)
