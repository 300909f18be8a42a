"""What all front ends share: one batched module for training and prediction alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lungsound.features.params import FrontendParams
from lungsound.features.tensors import to_device

MIN_SPREAD = 1e-3  # digital silence has none


@dataclass(frozen=True)
class Context:
    """What a front end is built for."""

    params: FrontendParams
    rate: int
    samples: int  # of a segment
    devices: Sequence[str]
    has_one_length: bool = True  # or else a segment may be shorter, and so is its picture


class Frontend(nn.Module):
    """Waves become (batch, bands, frames), normalised. `shape` is that of a whole segment."""

    gains: Tensor
    mean: Tensor
    deviation: Tensor
    edges: np.ndarray | None = None  # of the filter bank, in Hz, where VTLP has one to move

    def __init__(self, context: Context, bands: int) -> None:
        super().__init__()
        self.params, self.rate, self.devices = context.params, context.rate, list(context.devices)
        self.shape = tuple(self.params.size or (bands, self.frames_in(context.samples)))
        self._has_one_length = context.has_one_length
        # The last row is for any other device, and corrects nothing.
        self.register_buffer("gains", torch.ones(len(self.devices) + 1, self.params.n_fft // 2 + 1))
        self.register_buffer("mean", torch.tensor(0.0))
        self.register_buffer("deviation", torch.tensor(1.0))

    def frames_in(self, samples: int) -> int:
        return 1 + int(samples) // self.params.hop

    def extract(
        self, waves: np.ndarray, lengths: np.ndarray, gains: Tensor, edges: np.ndarray | None
    ) -> Tensor:
        """(batch, bands, frames). Frames past a wave's length are cut off afterwards."""
        raise NotImplementedError

    def pretrained(self, tensors: dict[str, Tensor]) -> tuple[nn.Module, dict[str, Tensor]]:
        """Of a front end with published weights: the module that they fill, and its own of them."""
        raise NotImplementedError

    def remember(self) -> None:
        """Called before training. A costly front end may keep its answers from then on."""

    @property
    def corrects(self) -> bool:
        return bool((self.gains != 1).any())

    def set_gains(self, gains: Mapping[str, Sequence[float]]) -> None:
        for row, device in enumerate(self.devices):
            self.gains[row] = torch.as_tensor(gains[device])

    def unnormalised(
        self,
        waves: np.ndarray,
        lengths: np.ndarray,
        devices: Sequence[str],
        edges: np.ndarray | None = None,
    ) -> Tensor:
        """`edges` (batch, mels + 2) moves the filter bank."""
        rows = [self.devices.index(name) if name in self.devices else -1 for name in devices]
        gains = self.gains[to_device(np.array(rows), self.gains.device)]
        features = self.extract(waves, lengths, gains, edges)
        if not self._has_one_length:
            return features
        if (lengths == waves.shape[1]).all():
            return self.resized(features)
        own = zip(features, map(self.frames_in, lengths), strict=True)
        return torch.cat([self.resized(image[None, :, :frames]) for image, frames in own])

    def forward(
        self,
        waves: np.ndarray,
        lengths: np.ndarray,
        devices: Sequence[str],
        edges: np.ndarray | None = None,
    ) -> Tensor:
        return self.normalised(self.unnormalised(waves, lengths, devices, edges))

    def normalised(self, features: Tensor) -> Tensor:
        spread, origin = self.deviation, self.mean
        if self.params.normalize == "segment":
            spread, origin = torch.std_mean(features, dim=(1, 2), correction=0, keepdim=True)
        elif self.params.normalize == "bands":
            # The whole of each band's level would cancel any fixed response, the gains included.
            levels = features.mean(dim=2, keepdim=True)
            origin = torch.lerp(levels.mean(dim=1, keepdim=True), levels, self.params.band_share)
        elif self.params.normalize == "minmax":
            origin = features.amin(dim=(1, 2), keepdim=True)
            spread = features.amax(dim=(1, 2), keepdim=True) - origin
        return (features - origin) / spread.clamp_min(MIN_SPREAD)

    def resized(self, images: Tensor) -> Tensor:
        if images.shape[1:] == self.shape:
            return images
        images = images[:, None].contiguous()
        return functional.interpolate(images, self.shape, mode="bilinear", antialias=True)[:, 0]
