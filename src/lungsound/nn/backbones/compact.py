"""A small convolutional and recurrent network, which learns lungs from random weights."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor, nn

from lungsound.nn.backbones.base import Focus, Shape, even_attention, pooled_frames

MULTIPLES = (1, 2, 3, 4, 4)  # of the first layer's channels
STRIDES = ((2, 2), (2, 2), (2, 1), (1, 1), (1, 1))  # over bands and frames
FRAME_STRIDE = 4


class Compact(nn.Module):
    """Five convolutions, then a bidirectional LSTM, through which a frame hears other breaths.

    `width` is the first layer's channels. On a CPU, torch trains an LSTM five times as fast as a
    GRU.
    """

    has_context = True

    def __init__(self, shape: Shape, width: Annotated[int, Field(ge=2, le=128)] = 16) -> None:
        super().__init__()
        sizes = [shape[0], *(width * multiple for multiple in MULTIPLES)]
        self.layers = nn.Sequential()
        for (inputs, outputs), stride in zip(pairwise(sizes), STRIDES, strict=True):
            convolution = nn.Conv2d(inputs, outputs, 3, stride, padding=1, bias=False)
            self.layers.extend([convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)])
        local = 2 * sizes[-1]
        self.context = nn.LSTM(local, 2 * width, batch_first=True, bidirectional=True)
        self.width = local + 4 * width
        self.channels, self.attention = [self.width], even_attention(self.width)
        self.layers.to(memory_format=torch.channels_last)

    def forward(self, images: Tensor, focus: Focus | None = None) -> Tensor:
        return self.pool(next(self.maps(images)), focus)

    def maps(self, images: Tensor) -> Iterator[Tensor]:
        """One map, of one band."""
        x = images[:, None] if images.ndim == 3 else images
        x = self.layers(x.contiguous(memory_format=torch.channels_last)).permute(0, 2, 3, 1)
        local = torch.cat([x.mean(dim=1), x.amax(dim=1)], dim=2)
        yield torch.cat([local, self.context(local)[0]], dim=2).transpose(1, 2)[:, :, None]

    def pool(self, x: Tensor, focus: Focus | None = None) -> Tensor:
        return pooled_frames(x, self.attention, focus, FRAME_STRIDE)
