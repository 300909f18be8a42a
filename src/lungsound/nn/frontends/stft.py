"""The plain spectrogram."""

from typing import Annotated, Literal

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from lungsound.core.errors import InputError
from lungsound.features.spectra import band_of, bin_frequencies
from lungsound.nn.frontends.base import (
    LOG_FLOOR,
    Context,
    Frontend,
    WindowLength,
    stft,
    window_samples,
)
from lungsound.nn.tensors import to_device


class Stft(Frontend):
    """The bins from fmin to fmax in decibels, down to `range_db` under the segment's strongest."""

    window: Tensor

    def __init__(
        self,
        context: Context,
        window: Literal["hann", "hamming"] = "hann",
        window_length: WindowLength = None,
        range_db: Annotated[float, Field(gt=0)] = 80,
    ) -> None:
        low, high = band_of(context.params, context.rate)
        hz = bin_frequencies(context.params, context.rate)
        rows = np.flatnonzero((hz >= low) & (hz <= high))
        if len(rows) < 2:
            raise InputError("frontend.fmin to frontend.fmax holds under two bins. Widen it.")
        super().__init__(context, len(rows))
        self._band, self._range_db = slice(rows[0], rows[-1] + 1), range_db
        shape = torch.hann_window if window == "hann" else torch.hamming_window
        self.register_buffer(
            "window", shape(window_samples(context, window_length)), persistent=False
        )

    def extract(
        self, waves: np.ndarray, lengths: np.ndarray, gains: Tensor, edges: np.ndarray | None
    ) -> Tensor:
        magnitudes = stft(waves, self.params.n_fft, self.params.hop, self.window).abs()
        decibels = 20 * (magnitudes * gains[..., None])[:, self._band].clamp_min(LOG_FLOOR).log10()
        is_filling = np.arange(decibels.shape[2]) > lengths[:, None] // self.params.hop
        peaks = decibels.amax(dim=1).masked_fill(to_device(is_filling, gains.device), -torch.inf)
        return torch.maximum(decibels, peaks.amax(dim=1)[:, None, None] - self._range_db)
