"""What backbones share about sizes: narrower versions of a network, and its least input."""

from typing import Annotated, Any

from pydantic import Field
from torch import nn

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
