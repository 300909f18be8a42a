"""The log-mel spectrogram, as librosa computes it."""

from typing import Annotated

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from lungsound.features.spectra import bin_frequencies, mel_edges
from lungsound.nn.frontends.base import (
    LOG_FLOOR,
    Context,
    Ends,
    Frontend,
    equal_area_bank,
    stft_magnitudes,
)


class LogMel(Frontend):
    """STFT magnitude, device gain, Slaney's mel bank, and the natural log of that plus `floor`."""

    window: Tensor
    bins: Tensor
    bank: Tensor
    edges: np.ndarray

    def __init__(
        self,
        context: Context,
        floor: Annotated[float, Field(gt=0)] = LOG_FLOOR,
        ends: Ends = "zero",
    ) -> None:
        params = context.params
        super().__init__(context, params.mels)
        self.edges, self.floor, self.ends = mel_edges(params, context.rate), floor, ends
        bins = torch.from_numpy(bin_frequencies(params, context.rate)).float()
        self.register_buffer("window", torch.hann_window(params.n_fft), persistent=False)
        self.register_buffer("bins", bins, persistent=False)
        self.register_buffer("bank", equal_area_bank(self.edges, bins), persistent=False)

    def extract(
        self, waves: np.ndarray, lengths: np.ndarray, gains: Tensor, edges: np.ndarray | None
    ) -> Tensor:
        magnitudes = stft_magnitudes(
            waves, self.params.n_fft, self.params.hop, self.window, self.ends
        )
        bank = self.bank if edges is None else equal_area_bank(edges, self.bins)
        return torch.log((bank * gains[:, None]) @ magnitudes + self.floor)
