"""torchvision's ResNets (He et al., 2016), on spectrograms."""

from collections import deque
from collections.abc import Iterator
from typing import Annotated, Literal

import torch
import torchvision
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from lungsound.nn.backbones.base import (
    PUBLISHED_WIDTH,
    Focus,
    Width,
    even_attention,
    pooled_frames,
    scaled,
    set_width,
)

STAGES = 4  # each after the first doubles the channels


class ResNet(nn.Module):
    """Pooled features (batch, width) of colour images, or of spectrograms (batch, bands, frames).

    It computes what torchvision's network does, taking a spectrogram for a grey image. Its keys
    are torchvision's, which timm's checkpoints share. `width` is the first layer's channels.
    With `outputs` it keeps the pretrained head of so many classes, whose logits are its features.
    It can end after fewer `stages`, and weigh its frames by attention in place of their mean.
    """

    head_key = "fc"

    def __init__(
        self,
        name: str,
        width: Width = PUBLISHED_WIDTH,
        outputs: Annotated[int | None, Field(ge=2, le=10_000)] = None,
        stages: Annotated[int, Field(ge=1, le=STAGES)] = STAGES,
        pooling: Literal["mean", "attention"] = "mean",
    ) -> None:
        super().__init__()
        network = torchvision.models.get_model(name, weights=None)
        pooled = scaled(network.fc.in_features // 2 ** (STAGES - stages), width)
        del network.fc
        if width != PUBLISHED_WIDTH:
            set_width(network, width)
        self.width = outputs or pooled
        self.channels = [pooled >> n for n in reversed(range(stages))]
        self.conv1, self.bn1, self.maxpool = network.conv1, network.bn1, network.maxpool
        self._stages = [f"layer{n + 1}" for n in range(stages)]
        for stage in self._stages:
            self.add_module(stage, network.get_submodule(stage))
        self.attention = even_attention(pooled) if pooling == "attention" else None
        self.fc = nn.Linear(pooled, outputs) if outputs else nn.Identity()
        # With channels last, oneDNN's 1x1 gradient overruns its buffer if they fill no block of 16.
        self._layout = torch.contiguous_format if width % 16 else torch.channels_last
        self.to(memory_format=self._layout)

    def forward(self, images: Tensor, focus: Focus | None = None) -> Tensor:
        return self.pool(deque(self.maps(images), maxlen=1).pop(), focus)

    def maps(self, images: Tensor) -> Iterator[Tensor]:
        """Each stage's output in turn. A stage that is not asked for is not computed."""
        x = self._grey_stem(images) if images.ndim == 3 else self.conv1(images)
        x = self.bn1(x.contiguous(memory_format=self._layout))
        x = self.maxpool(x).relu_()  # the two commute, and pooling leaves a quarter
        for stage in self._stages:
            yield (x := self.get_submodule(stage)(x))

    def pool(self, x: Tensor, focus: Focus | None = None) -> Tensor:
        """Of each picture or, with a `focus`, of each item in them."""
        return self.fc(pooled_frames(x, self.attention, focus, 2 ** (1 + len(self._stages))))

    def adapted(self, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
        """Less the stages that are cut off. A published checkpoint has no attention to give."""
        cut_off = tuple(f"layer{n + 1}." for n in range(len(self._stages), STAGES))
        new = {key: t for key, t in self.state_dict().items() if key.startswith("attention.")}
        return new | {key: t for key, t in tensors.items() if not key.startswith(cut_off)}

    def _grey_stem(self, spectrograms: Tensor) -> Tensor:
        """Three equal colours under three filters are one under their sum."""
        grey = self.conv1.weight.sum(dim=1, keepdim=True)
        x = spectrograms.contiguous()[..., None].permute(0, 3, 1, 2)
        return functional.conv2d(x, grey, stride=self.conv1.stride, padding=self.conv1.padding)
