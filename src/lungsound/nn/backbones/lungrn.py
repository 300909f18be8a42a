"""LungRN+NL (Ma et al., 2020, Figure 3): a GroupNorm ResNet with one non-local block."""

import math
from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from lungsound.nn.backbones.base import PUBLISHED_WIDTH, Shape, Width


class LungRn(nn.Module):
    """Every layer has `width` channels. Without `non_local` it is the plain LungRN.

    GroupNorm takes out each of its `groups`' mean. With few channels in a group, that is most of
    what the closing average could tell one item from another by.
    """

    def __init__(
        self,
        shape: Shape,
        width: Width = PUBLISHED_WIDTH,
        non_local: bool = True,
        groups: Annotated[int, Field(ge=1)] = 32,
    ) -> None:
        super().__init__()
        self.width, groups = width, math.gcd(groups, width)
        self.layers = nn.Sequential(
            nn.Conv2d(shape[0], width, 3, padding=1),
            *(_Block(width, groups, stride=2) for _ in range(2)),
            *(_Block(width, groups, stride=1) for _ in range(6)),
            NonLocal(width) if non_local else nn.Identity(),
            *(_Block(width, groups, stride=1) for _ in range(2)),
            nn.GroupNorm(groups, width),
            nn.ReLU(inplace=True),
        )

    def forward(self, images: Tensor) -> Tensor:
        return self.layers(images).mean(dim=(2, 3))


class _Block(nn.Module):
    """Pre-activation. The paper's ResNet-I halves both axes, and its ResNet-II keeps them."""

    def __init__(self, width: int, groups: int, stride: int) -> None:
        super().__init__()
        self.norm1, self.conv1 = nn.GroupNorm(groups, width), _convolution(width, stride)
        self.norm2, self.conv2 = nn.GroupNorm(groups, width), _convolution(width, 1)
        self.shortcut = _convolution(width, stride) if stride > 1 else None

    def forward(self, x: Tensor) -> Tensor:
        active = self.norm1(x).relu_()
        residual = self.conv2(self.norm2(self.conv1(active)).relu_())
        return residual + (self.shortcut(active) if self.shortcut else x)


class NonLocal(nn.Module):
    """Eqs. 2 and 3, the embedded Gaussian. It starts as the identity, as in Wang et al. (2018)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        inner = max(1, width // 2)
        self.theta, self.phi, self.g = (nn.Linear(width, inner) for _ in range(3))
        self.out = nn.Linear(inner, width)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.out.bias)

    def forward(self, x: Tensor) -> Tensor:
        places = x.flatten(2).mT[:, None]  # a 1x1 convolution is a linear layer on each place
        theta, phi, g = self.theta(places), self.phi(places), self.g(places)
        y = functional.scaled_dot_product_attention(theta, phi, g, scale=1.0)
        return x + torch.reshape(self.out(y[:, 0]).mT, x.shape)


def _convolution(width: int, stride: int) -> nn.Conv2d:
    return nn.Conv2d(width, width, 3, stride, padding=1, bias=False)
