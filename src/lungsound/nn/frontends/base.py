"""What all front ends share: one batched module for training and prediction alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.errors import InputError
from lungsound.features.params import FrontendParams
from lungsound.models.hub import HubModel
from lungsound.nn.tensors import to_device

MIN_SPREAD = 1e-3  # digital silence has none
PICTURE = (-2, -1)  # the axes of bands and frames


@dataclass(frozen=True)
class Context:
    """What a front end is built for."""

    params: FrontendParams
    rate: int
    samples: int  # of a segment
    devices: Sequence[str]
    has_one_length: bool = True  # or else a segment may be shorter, and so is its picture
    hub: HubModel | None = None


class Frontend(nn.Module):
    """Waves become (batch, bands, frames), normalised. `shape` is that of a whole segment.

    Several `channels` get an axis of their own before the bands.
    """

    channels = 1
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
        images = zip(features, map(self.frames_in, lengths), strict=True)
        return torch.cat([self.resized(image[None, ..., :frames]) for image, frames in images])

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
            spread, origin = torch.std_mean(features, dim=PICTURE, correction=0, keepdim=True)
        elif self.params.normalize == "bands":
            # The whole of each band's level would cancel any fixed response, the gains included.
            levels = features.mean(dim=-1, keepdim=True)
            origin = torch.lerp(levels.mean(dim=-2, keepdim=True), levels, self.params.band_share)
        elif self.params.normalize == "minmax":
            origin = features.amin(dim=PICTURE, keepdim=True)
            spread = features.amax(dim=PICTURE, keepdim=True) - origin
        return (features - origin) / spread.clamp_min(MIN_SPREAD)

    def resized(self, images: Tensor) -> Tensor:
        if images.shape[-2:] == self.shape:
            return images
        flat = images.reshape(-1, 1, *images.shape[-2:]).contiguous()
        flat = functional.interpolate(flat, self.shape, mode="bilinear", antialias=True)
        return flat.reshape(*images.shape[:-2], *self.shape)


LOG_FLOOR = 1e-5
WindowLength = Annotated[int | None, Field(ge=4)]  # samples; zeros fill it up to n_fft
# What the first and last windows find beyond a segment. The jump to zero sounds like a crackle.
Ends = Literal["zero", "reflect"]


def equal_area_bank(edges: np.ndarray, bins: Tensor) -> Tensor:
    """(..., mels, bins) from edges (..., mels + 2) in Hz."""
    triangles, bases = triangle_bank(edges, bins)
    return triangles * 2 / bases


def triangle_bank(edges: np.ndarray, bins: Tensor) -> tuple[Tensor, Tensor]:
    """Filters of height 1, and the lengths of their bases."""
    places = to_device(edges.astype(np.float32), bins.device)[..., None]
    low, centre, high = places[..., :-2, :], places[..., 1:-1, :], places[..., 2:, :]
    rising, falling = (bins - low) / (centre - low), (high - bins) / (high - centre)
    return torch.minimum(rising, falling).clamp_min(0), high - low


def stft(waves: np.ndarray, n_fft: int, hop: int, window: Tensor, ends: Ends = "zero") -> Tensor:
    """(batch, bins, frames), complex."""
    if ends == "reflect":  # torch cannot reflect a wave that is shorter than half a window
        waves = np.pad(waves, ((0, 0), (n_fft // 2, n_fft // 2)), "reflect")
    x, center = to_device(waves, window.device), ends == "zero"
    return torch.stft(x, n_fft, hop, len(window), window, center, "constant", return_complex=True)


def window_samples(context: Context, window_length: int | None) -> int:
    if window_length and window_length > context.params.n_fft:
        raise InputError(f"frontend.options: window_length {window_length} exceeds frontend.n_fft.")
    return window_length or context.params.n_fft


class Waveform(Frontend):
    """The samples themselves, as one band."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, bands=1)

    def frames_in(self, samples: int) -> int:
        return int(samples)

    def extract(
        self, waves: np.ndarray, lengths: np.ndarray, gains: Tensor, edges: np.ndarray | None
    ) -> Tensor:
        return to_device(waves, gains.device)[:, None]
