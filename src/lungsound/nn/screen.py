"""The screen: a small network that tells breathing from other sound, about twice a second."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lungsound.inference.gate import HOP_SECONDS, KINDS, step_samples

BINS = 128  # a window is two hops, so the bins end at 2 kHz
LEVEL_FRAMES = 31  # over which the level is taken out, so that volume has no say
FLOOR, LEAST_POWER = 1e-6, 1e-10  # the first is a share of that level
SMOOTHED_STEPS = 5


class Screen(nn.Module):
    """Waves (batch, samples) become logits (batch, KINDS, steps). Step n is centred on n * step."""

    window: Tensor

    def __init__(self, rate: int) -> None:
        super().__init__()
        self.hop = round(HOP_SECONDS * rate)
        self.step = step_samples(rate)
        self.register_buffer("window", torch.hann_window(2 * self.hop), persistent=False)
        self.in_spectra = nn.Sequential(
            *_layer(nn.Conv2d(1, 16, (5, 3), 2, (2, 1), bias=False)),
            *_layer(nn.Conv2d(16, 32, 3, 2, 1, bias=False)),
            *_layer(nn.Conv2d(32, 32, 3, 2, 1, bias=False)),
            *_layer(nn.Conv2d(32, 32, 3, (2, 1), 1, bias=False)),
        )
        self.in_time = nn.Sequential(
            *_layer(nn.Conv1d(32 * BINS // 16, 64, 3, 2, 1, bias=False)),
            *_layer(nn.Conv1d(64, 64, 3, 1, 1, bias=False)),
            nn.Conv1d(64, len(KINDS), 3, 1, 1),
        )

    def forward(self, waves: Tensor) -> Tensor:
        return self.logits(power_spectra(waves, self.window, self.hop))

    def logits(self, power: Tensor) -> Tensor:
        level = _moving_mean(power.sum(dim=1, keepdim=True), LEVEL_FRAMES) + LEAST_POWER
        pictures = torch.log(power / level + FLOOR) - np.log(FLOOR) / 2
        return self.in_time(self.in_spectra(pictures[:, None]).flatten(1, 2))


def power_spectra(waves: Tensor, window: Tensor, hop: int) -> Tensor:
    """(batch, BINS, frames)."""
    spectra = torch.stft(
        waves, len(window), hop, window=window, pad_mode="constant", return_complex=True
    )[:, :BINS]
    return spectra.real.square() + spectra.imag.square()


def smoothed_probabilities(logits: Tensor) -> Tensor:
    """(batch, steps, KINDS)."""
    return _moving_mean(logits.softmax(dim=1), SMOOTHED_STEPS).transpose(1, 2)


def _layer(convolution: nn.Conv1d | nn.Conv2d) -> list[nn.Module]:
    norm = nn.BatchNorm2d if isinstance(convolution, nn.Conv2d) else nn.BatchNorm1d
    return [convolution, norm(convolution.out_channels), nn.ReLU()]


def _moving_mean(values: Tensor, size: int) -> Tensor:
    return functional.avg_pool1d(values, size, 1, size // 2, count_include_pad=False)
