"""The LightCNN of Chen et al. (2022): four unpadded convolutions and a dense layer."""

from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor, nn

from lungsound.nn.backbones.base import Shape, require_sides

_KERNELS, _WIDTHS = (9, 7, 5, 3), (1, 2, 3, 3)
_LEAST_SIDE = 68


class LightCnn(nn.Module):
    """The convolutions have 1, 2, 3 and 3 times `width` channels. The dense layer has `hidden`."""

    def __init__(
        self,
        shape: Shape,
        width: Annotated[int, Field(ge=1, le=128)] = 32,
        hidden: Annotated[int, Field(ge=1, le=4096)] = 128,
    ) -> None:
        super().__init__()
        require_sides("lightcnn", shape, _LEAST_SIDE)
        channels, bands, frames = shape
        self.convolutions = nn.Sequential()
        for n, (kernel, times) in enumerate(zip(_KERNELS, _WIDTHS, strict=True)):
            convolution, channels = nn.Conv2d(channels, times * width, kernel), times * width
            norm = nn.BatchNorm2d(channels) if n else nn.Identity()
            self.convolutions.append(nn.Sequential(convolution, norm, nn.MaxPool2d(2), nn.ReLU()))
            bands, frames = (bands - kernel + 1) // 2, (frames - kernel + 1) // 2
        self.dense, self.width = nn.Linear(channels * bands * frames, hidden), hidden
        self.to(memory_format=torch.channels_last)  # in bf16 on a CPU, over twice as fast

    def forward(self, images: Tensor) -> Tensor:
        images = images.contiguous(memory_format=torch.channels_last)
        return self.dense(self.convolutions(images).flatten(1)).relu()
