"""The log-mel front end: one batched module for training and prediction alike."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lungsound.audio.mel import bin_frequencies, mel_edges
from lungsound.audio.tensors import to_device
from lungsound.params.frontend import FrontendParams

LOG_FLOOR = 1e-5
MIN_DEVIATION = 1e-3  # digital silence has none


class LogMel(nn.Module):
    """STFT magnitude, device gain, mel bank, log, and one z-score over all bands.

    A z-score for each band would cancel the device gains.
    """

    window: Tensor
    bins: Tensor
    bank: Tensor
    gains: Tensor
    mean: Tensor
    deviation: Tensor

    def __init__(
        self, params: FrontendParams, rate: int, samples: int, devices: Sequence[str]
    ) -> None:
        super().__init__()
        self.params, self.rate, self.devices = params, rate, list(devices)
        self.frames = self._frames(samples)
        self.edges = mel_edges(params, rate)
        bins = torch.from_numpy(bin_frequencies(params, rate)).float()
        self.register_buffer("window", torch.hann_window(params.n_fft), persistent=False)
        self.register_buffer("bins", bins, persistent=False)
        self.register_buffer("bank", self._filter_bank(self.edges), persistent=False)
        # The last row is for any other device, and corrects nothing.
        self.register_buffer("gains", torch.ones(len(devices) + 1, len(bins)))
        self.register_buffer("mean", torch.tensor(0.0))
        self.register_buffer("deviation", torch.tensor(1.0))

    @property
    def corrects(self) -> bool:
        return bool((self.gains != 1).any())

    def set_gains(self, gains: Mapping[str, Sequence[float]]) -> None:
        for row, device in enumerate(self.devices):
            self.gains[row] = torch.as_tensor(gains[device])

    def log_mel(
        self,
        waves: np.ndarray,
        lengths: np.ndarray,
        devices: Sequence[str],
        edges: np.ndarray | None = None,
    ) -> Tensor:
        """(batch, mels, frames), not yet normalised. `edges` (batch, mels + 2) moves the bank."""
        rows = [self.devices.index(name) if name in self.devices else -1 for name in devices]
        magnitudes = torch.stft(
            to_device(waves, self.window.device),
            self.params.n_fft,
            self.params.hop,
            window=self.window,
            pad_mode="constant",
            return_complex=True,
        ).abs()
        bank = self.bank if edges is None else self._filter_bank(edges)
        gains = self.gains[to_device(np.array(rows), self.gains.device)]
        features = torch.log((bank * gains[:, None]) @ magnitudes + LOG_FLOOR)
        frames = [self._frames(length) for length in lengths]
        if all(count == self.frames for count in frames):
            return features
        return torch.stack([self._resized(f[:, :n]) for f, n in zip(features, frames, strict=True)])

    def forward(
        self,
        waves: np.ndarray,
        lengths: np.ndarray,
        devices: Sequence[str],
        edges: np.ndarray | None = None,
    ) -> Tensor:
        features = self.log_mel(waves, lengths, devices, edges)
        deviation, mean = self.deviation, self.mean
        if self.params.normalize == "segment":
            deviation, mean = torch.std_mean(features, dim=(1, 2), correction=0, keepdim=True)
        return (features - mean) / deviation.clamp_min(MIN_DEVIATION)

    def _frames(self, samples: int) -> int:
        return 1 + int(samples) // self.params.hop

    def _resized(self, features: Tensor) -> Tensor:
        size = (self.params.mels, self.frames)
        image = features[None, None]
        return functional.interpolate(image, size, mode="bilinear", antialias=True)[0, 0]

    def _filter_bank(self, edges: np.ndarray) -> Tensor:
        """Triangles of equal area: (..., mels, bins) from edges (..., mels + 2)."""
        hz = to_device(edges.astype(np.float32), self.bins.device)[..., None]
        low, centre, high = hz[..., :-2, :], hz[..., 1:-1, :], hz[..., 2:, :]
        rising, falling = (self.bins - low) / (centre - low), (high - self.bins) / (high - centre)
        return torch.minimum(rising, falling).clamp_min(0) * 2 / (high - low)
