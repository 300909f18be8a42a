"""What backbones share: narrower versions, their input's shape, and which frames they pool."""

from typing import Annotated, Any, NamedTuple

import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.errors import InputError

PUBLISHED_WIDTH = 64  # channels of the first layer
Width = Annotated[int, Field(ge=1, le=128)]
Shape = tuple[int, int, int]  # channels, bands, frames


def scaled(channels: int, width: int) -> int:
    """An input's few channels stay as they are."""
    return channels if channels < PUBLISHED_WIDTH else channels * width // PUBLISHED_WIDTH


def set_width(network: nn.Module, width: int) -> None:
    """Replaces every layer that has weights by a new one."""
    for name, old in list(network.named_modules()):
        new: nn.Module
        if isinstance(old, nn.BatchNorm2d):
            new = nn.BatchNorm2d(scaled(old.num_features, width))
        elif isinstance(old, nn.Conv2d):
            sizes = scaled(old.in_channels, width), scaled(old.out_channels, width)
            shape: tuple[Any, Any, Any] = old.kernel_size, old.stride, old.padding
            new = nn.Conv2d(*sizes, *shape, bias=old.bias is not None)
            nn.init.kaiming_normal_(new.weight, mode="fan_out", nonlinearity="relu")
        elif isinstance(old, nn.Linear):
            new = nn.Linear(scaled(old.in_features, width), scaled(old.out_features, width))
        else:
            continue
        network.set_submodule(name, new)


def require_sides(name: str, shape: Shape, least: int) -> None:
    if min(shape[1:]) < least:
        raise InputError(
            f"model.backbone {name} needs a picture of at least {least} by {least}, but the front "
            f"end gives {shape[1]} by {shape[2]}. Set frontend.size, as in [224,224]."
        )


class Focus(NamedTuple):
    rows: Tensor  # (items,): each one's picture in the batch
    cover: Tensor  # (items, frames): how much of each of that picture's frames it fills

    def shares(self, stride: int) -> Tensor:
        """(items, frames of a map): each row sums to 1. A map keeps every `stride`th frame."""
        cover = functional.avg_pool1d(self.cover[:, None], stride + 1, stride, stride // 2)[:, 0]
        # An item may lie past the map's last frame, which is then the nearest.
        cover[:, -1] += 1e-20
        return cover / cover.sum(dim=1, keepdim=True)


def even_attention(channels: int) -> nn.Linear:
    """Each channel's score for a frame. It starts as the mean, which pretrained weights know."""
    layer = nn.Linear(channels, channels, bias=False)
    nn.init.zeros_(layer.weight)
    return layer


def pooled_frames(
    maps: Tensor, attention: nn.Module | None, focus: Focus | None, stride: int
) -> Tensor:
    """(pictures, channels) from (pictures, channels, bands, frames), or a row for each item."""
    if attention is None and focus is None:
        return maps.mean(dim=(2, 3))
    frames = maps.float().mean(dim=2).transpose(1, 2)
    scores = attention(frames).float() if attention else torch.zeros_like(frames)
    if focus is not None:
        frames = frames[focus.rows]
        scores = scores[focus.rows] + focus.shares(stride).log()[..., None]
    return (scores.softmax(dim=1) * frames).sum(dim=1)
