"""The front end that the Audio Spectrogram Transformer was trained on."""

from typing import Annotated

import numpy as np
import torch
from pydantic import Field
from torch import Tensor
from torch.nn import functional

from lungsound.features.spectra import bin_frequencies, kaldi_edges, kaldi_mel
from lungsound.nn.frontends.base import (
    Context,
    Frontend,
    WindowLength,
    triangle_bank,
    window_samples,
)
from lungsound.nn.tensors import to_device

KALDI_FLOOR, PREEMPHASIS = torch.finfo(torch.float32).eps, 0.97


class Kaldi(Frontend):
    """Kaldi's filter banks with a Hann window, as for AST: (log power - mean) / deviation."""

    window: Tensor
    bins: Tensor
    edges: np.ndarray

    def __init__(
        self,
        context: Context,
        window_length: WindowLength = None,
        mean: float = 0,
        deviation: Annotated[float, Field(gt=0)] = 1,
    ) -> None:
        self._length, self._mean, self._deviation = (
            window_samples(context, window_length),
            mean,
            deviation,
        )
        super().__init__(context, context.params.mels)
        self.edges = kaldi_edges(context.params, context.rate)
        bins = torch.from_numpy(kaldi_mel(bin_frequencies(context.params, context.rate))).float()
        window = torch.hann_window(self._length, periodic=False)
        self.register_buffer("window", window, persistent=False)
        self.register_buffer("bins", bins, persistent=False)

    def frames_in(self, samples: int) -> int:
        return 1 + max(0, int(samples) - self._length) // self.params.hop

    def extract(
        self, waves: np.ndarray, lengths: np.ndarray, gains: Tensor, edges: np.ndarray | None
    ) -> Tensor:
        x = to_device(waves, gains.device)
        x = functional.pad(x, (0, max(0, self._length - x.shape[1])))
        x = x.unfold(1, self._length, self.params.hop)
        x = x - x.mean(dim=2, keepdim=True)
        x = x - PREEMPHASIS * torch.cat([x[..., :1], x[..., :-1]], dim=2)
        power = (torch.fft.rfft(x * self.window, self.params.n_fft).abs() * gains[:, None]).square()
        bank = triangle_bank(kaldi_mel(self.edges if edges is None else edges), self.bins)[0]
        return ((bank @ power.mT).clamp_min(KALDI_FLOOR).log() - self._mean) / self._deviation
