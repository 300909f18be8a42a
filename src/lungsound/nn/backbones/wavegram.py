"""Wavegram-Logmel-CNN14 (Kong et al., 2020), with the keys of its AudioSet checkpoint."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.errors import InputError
from lungsound.features.spectra import slaney_edges
from lungsound.nn.backbones.base import PUBLISHED_WIDTH, Shape, Width
from lungsound.nn.frontends.base import equal_area_bank

# The checkpoint's own front end. It counts in samples, whatever rate it is fed.
RATE, N_FFT, HOP, MELS, FMIN, FMAX = 32_000, 1024, 320, 64, 50, 14_000
POWER_FLOOR = 1e-10
WAVEGRAM_BANDS, WAVEGRAM_CHANNELS = 32, 4
LEAST_SAMPLES = 32 * HOP  # time is halved five times


class WavegramCnn14(nn.Module):
    head_key = "fc_audioset"
    window: Tensor
    bank: Tensor

    def __init__(self, shape: Shape, width: Width = PUBLISHED_WIDTH) -> None:
        super().__init__()
        if shape[2] < LEAST_SAMPLES:
            raise InputError(
                f"model.backbone wavegram_cnn14 needs segments of {LEAST_SAMPLES} samples or "
                f"more, not {shape[2]}. Raise segment.seconds or audio.rate."
            )
        self.pre_conv0 = nn.Conv1d(1, width, 11, stride=5, padding=5, bias=False)
        self.pre_bn0 = nn.BatchNorm1d(width)
        self.pre_block1 = _Block(width, width, axes=1)
        self.pre_block2 = _Block(width, 2 * width, axes=1)
        self.pre_block3 = _Block(2 * width, WAVEGRAM_CHANNELS * WAVEGRAM_BANDS, axes=1)
        self.pre_block4 = _Block(WAVEGRAM_CHANNELS, width)

        bins = torch.from_numpy(np.fft.rfftfreq(N_FFT, 1 / RATE)).float()
        self.register_buffer("window", torch.hann_window(N_FFT), persistent=False)
        self.register_buffer("bank", equal_area_bank(slaney_edges(FMIN, FMAX, MELS), bins).T)
        self.bn0 = nn.BatchNorm2d(MELS)
        self.conv_block1, self.conv_block2 = _Block(1, width), _Block(2 * width, 2 * width)
        self.conv_block3, self.conv_block4, self.conv_block5, self.conv_block6 = (
            _Block(times * width, 2 * times * width) for times in (2, 4, 8, 16)
        )
        self.width = 32 * width
        self.fc1 = nn.Linear(self.width, self.width)

    def adapted(self, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
        """The checkpoint holds its STFT as two frozen convolutions; an FFT gives the same."""
        return {
            key.replace("logmel_extractor.melW", "bank"): tensor
            for key, tensor in tensors.items()
            if not key.startswith("spectrogram_extractor.")
        }

    def forward(self, waves: Tensor) -> Tensor:
        waves = waves.flatten(1)
        learnt, mel = self._wavegram(waves), self.bn0(self.log_mel(waves)).transpose(1, 3)
        mel = functional.avg_pool2d(self.conv_block1(mel), 2)
        frames = min(mel.shape[2], learnt.shape[2])  # at some lengths they differ by one
        x = self._dropped(torch.cat([mel[:, :, :frames], learnt[:, :, :frames]], dim=1), 0.2)
        for block in (self.conv_block2, self.conv_block3, self.conv_block4, self.conv_block5):
            x = self._dropped(functional.avg_pool2d(block(x), 2), 0.2)
        x = self._dropped(self.conv_block6(x), 0.2).mean(dim=3)
        return self.fc1(self._dropped(x.amax(dim=2) + x.mean(dim=2), 0.5)).relu()

    def log_mel(self, waves: Tensor) -> Tensor:
        """(batch, mels, frames, 1) in decibels."""
        with torch.autocast(waves.device.type, enabled=False):
            spectra = torch.stft(waves, N_FFT, HOP, window=self.window, return_complex=True)
            power = self.bank.T @ spectra.abs().square()
        return 10 * power.clamp_min(POWER_FLOOR).log10()[..., None]

    def _wavegram(self, waves: Tensor) -> Tensor:
        x = self.pre_bn0(self.pre_conv0(waves[:, None])).relu_()
        for block in (self.pre_block1, self.pre_block2, self.pre_block3):
            x = functional.max_pool1d(block(x), 4)
        x = x.unflatten(1, (WAVEGRAM_CHANNELS, WAVEGRAM_BANDS)).mT
        return functional.avg_pool2d(self.pre_block4(x), (2, 1))

    def _dropped(self, x: Tensor, share: float) -> Tensor:
        return functional.dropout(x, share, self.training)


class _Block(nn.Module):
    """Two convolutions over one axis or two. Over one, the second is dilated."""

    def __init__(self, inputs: int, outputs: int, axes: int = 2) -> None:
        super().__init__()
        kinds: tuple[Any, Any] = (
            (nn.Conv1d, nn.BatchNorm1d) if axes == 1 else (nn.Conv2d, nn.BatchNorm2d)
        )
        (convolution, norm), dilation = kinds, 2 if axes == 1 else 1
        self.conv1 = convolution(inputs, outputs, 3, padding=1, bias=False)
        self.conv2 = convolution(
            outputs, outputs, 3, padding=dilation, dilation=dilation, bias=False
        )
        self.bn1, self.bn2 = norm(outputs), norm(outputs)

    def forward(self, x: Tensor) -> Tensor:
        return self.bn2(self.conv2(self.bn1(self.conv1(x)).relu_())).relu_()
