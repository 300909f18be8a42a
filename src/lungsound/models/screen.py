"""The screen: a small network that tells breathing from other sound, about twice a second."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.excerpts import Track
from lungsound.features.tensors import to_device
from lungsound.tasks.screening import HOP_SECONDS, KINDS, step_samples

BINS = 128  # a window is two hops, so the bins end at 2 kHz
LEVEL_FRAMES = 31  # over which the level is taken out, so that volume has no say
FLOOR, LEAST_POWER = 1e-6, 1e-10  # the first is a share of that level
SMOOTHED_STEPS = 5
_CHUNK_STEPS, _MARGIN_STEPS = 120, 12  # the margin exceeds all that a step's answer depends on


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
        spectra = torch.stft(
            waves, 2 * self.hop, self.hop, window=self.window, pad_mode="constant",
            return_complex=True,
        )  # fmt: skip
        power = spectra[:, :BINS].real.square() + spectra[:, :BINS].imag.square()
        level = _moving_mean(power.sum(dim=1, keepdim=True), LEVEL_FRAMES) + LEAST_POWER
        pictures = torch.log(power / level + FLOOR) - np.log(FLOOR) / 2
        return self.in_time(self.in_spectra(pictures[:, None]).flatten(1, 2))

    @torch.no_grad()
    def probabilities(self, track: Track) -> np.ndarray:
        """(steps, KINDS), smoothed. Chunks give the answers that the whole track would."""
        self.eval()
        answers = []
        for first in range(0, 1 + len(track) // self.step, _CHUNK_STEPS):
            before = min(first, _MARGIN_STEPS)
            stop = min((first + _CHUNK_STEPS + _MARGIN_STEPS) * self.step, len(track))
            wave = track[(first - before) * self.step : stop].astype(np.float32)
            each = self(to_device(wave[None], self.window.device)).softmax(dim=1)
            answers.append(_moving_mean(each, SMOOTHED_STEPS)[0].T[before : before + _CHUNK_STEPS])
        return torch.cat(answers).cpu().numpy()


def _layer(convolution: nn.Conv1d | nn.Conv2d) -> list[nn.Module]:
    norm = nn.BatchNorm2d if isinstance(convolution, nn.Conv2d) else nn.BatchNorm1d
    return [convolution, norm(convolution.out_channels), nn.ReLU()]


def _moving_mean(values: Tensor, size: int) -> Tensor:
    return functional.avg_pool1d(values, size, 1, size // 2, count_include_pad=False)
