"""The log-mel spectrogram as librosa computes it, and a stack of three at several resolutions."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
import torch
from pydantic import Field
from torch import Tensor
from torch.nn import functional

from lungsound.core.errors import InputError
from lungsound.features.spectra import bin_frequencies, mel_edges
from lungsound.nn.frontends.base import (
    LOG_FLOOR,
    Context,
    Ends,
    Frontend,
    equal_area_bank,
    stft,
)
from lungsound.nn.tensors import to_device

# From a window, a hop and how many bins, to the magnitudes (batch, bins, frames).
Magnitudes = Callable[[Tensor, int, int], Tensor]
Floor = Annotated[float, Field(gt=0)]


class LogMel(Frontend):
    """STFT magnitude, device gain, Slaney's mel bank, and the natural log of that plus `floor`."""

    window: Tensor
    bins: Tensor
    bank: Tensor
    edges: np.ndarray

    def __init__(self, context: Context, floor: Floor = LOG_FLOOR, ends: Ends = "zero") -> None:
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
        def magnitudes(window: Tensor, hop: int, bins: int) -> Tensor:
            return self._absolute(stft(waves, len(window), hop, window, self.ends)[:, :bins])

        return self.pictures(magnitudes, gains, edges)

    def pictures(self, magnitudes: Magnitudes, gains: Tensor, edges: np.ndarray | None) -> Tensor:
        """An export brings `magnitudes` of its own."""
        return torch.log(self._mels(magnitudes, gains, edges) + self.floor)

    def _mels(self, magnitudes: Magnitudes, gains: Tensor, edges: np.ndarray | None) -> Tensor:
        bank = self.bank if edges is None else equal_area_bank(edges, self.bins)
        return (bank * gains[:, None]) @ magnitudes(self.window, self.params.hop, len(self.bins))

    def _absolute(self, spectra: Tensor) -> Tensor:
        return spectra.abs()


ZOOM = 4  # how many times the long window is longer, and the short one shorter
SURROUNDINGS = 21  # short hops: 80 ms with the default hop and rate
SILENCE = 1e-12
# In nepers from a segment's usual frame: what is a pause, a tap, and silence, and the ramp to each.
PAUSE, TAP, MUTED, RAMP = -3.5, 2.0, -5.0, 0.25


class Multiresolution(LogMel):
    """(batch, 3, mels, frames), none of which changes with the recording's level.

    The first is a log-mel spectrogram. The second has a longer window, for a wheeze's pitch. The
    third shows how far a short window stands above its surroundings, as a crackle does. `floor`
    is a share of the segment's mean magnitude.

    If `robust`, taps and silence count in no mean, each band's level is taken out here, and
    silence looks like a masked stripe.
    """

    channels = 3
    long_window: Tensor
    short_window: Tensor

    def __init__(self, context: Context, floor: Floor = 0.02, robust: bool = False) -> None:
        super().__init__(context, floor, ends="reflect")
        self._is_robust = robust
        n_fft, hop = context.params.n_fft, context.params.hop
        if n_fft % (2 * ZOOM) or hop % ZOOM:
            raise InputError(
                f"frontend.name multiresolution needs a frontend.n_fft that {2 * ZOOM} divides, "
                f"and a frontend.hop that {ZOOM} divides."
            )
        self.register_buffer("long_window", torch.hann_window(n_fft * ZOOM), persistent=False)
        self.register_buffer("short_window", torch.hann_window(n_fft // ZOOM), persistent=False)

    def pictures(self, magnitudes: Magnitudes, gains: Tensor, edges: np.ndarray | None) -> Tensor:
        bands, mels = self.edges if edges is None else edges, self._mels(magnitudes, gains, edges)
        weights, is_heard = usual_frames(mels) if self._is_robust else (None, None)
        # So long a window changes slowly, and every second frame is enough.
        long_mels = self._log(self._long_mels(magnitudes, gains, bands), weights, stride=2)
        long_mels = torch.stack([long_mels, long_mels], dim=3).flatten(2)[..., : mels.size(2)]
        transients = self._transients(magnitudes, bands, weights)
        pictures = torch.stack([self._log(mels, weights), long_mels, transients], dim=1)
        if weights is None or is_heard is None:
            return pictures
        levels = (pictures * weights[:, None]).sum(dim=3, keepdim=True)
        return (pictures - levels) * is_heard[:, None]

    def _long_mels(self, magnitudes: Magnitudes, gains: Tensor, edges: np.ndarray) -> Tensor:
        n_fft = self.params.n_fft * ZOOM
        used = min(int(edges.max() * n_fft / self.rate), n_fft // 2) + 1
        bins = self._bins(n_fft)[:used]
        gains = gains @ self._interpolation(bins, self.params.n_fft).T
        bank = equal_area_bank(edges, bins) * gains[:, None]
        return bank @ magnitudes(self.long_window, 2 * self.params.hop, used)

    def _transients(
        self, magnitudes: Magnitudes, edges: np.ndarray, weights: Tensor | None
    ) -> Tensor:
        """A device's gains cancel in this ratio."""
        n_fft = self.params.n_fft // ZOOM
        short = magnitudes(self.short_window, self.params.hop // ZOOM, n_fft // 2 + 1)
        floor = self.floor * _mean(short if weights is None else short[..., ::ZOOM], weights)
        peaks = functional.max_pool1d(short, ZOOM + 1, ZOOM, ZOOM // 2)
        around = functional.avg_pool1d(
            short, SURROUNDINGS, ZOOM, SURROUNDINGS // 2, count_include_pad=False
        )
        centres = to_device(edges[..., 1:-1].astype(np.float32), short.device)
        return self._interpolation(centres, n_fft) @ torch.log((peaks + floor) / (around + floor))

    def _absolute(self, spectra: Tensor) -> Tensor:
        """Several times as fast as `abs`, which guards against overflow."""
        squares = torch.view_as_real(spectra).square()
        return (squares[..., 0] + squares[..., 1]).sqrt_()

    def _log(self, mels: Tensor, weights: Tensor | None, stride: int = 1) -> Tensor:
        weights = None if weights is None else weights[..., ::stride]
        return torch.log(mels / _mean(mels, weights) + self.floor)

    def _bins(self, n_fft: int) -> Tensor:
        return torch.arange(n_fft // 2 + 1, device=self.bins.device) * (self.rate / n_fft)

    def _interpolation(self, hz: Tensor, n_fft: int) -> Tensor:
        """(..., frequencies, bins): each frequency's share of the two bins around it."""
        return (1 - (hz[..., None] - self._bins(n_fft)).abs() * (n_fft / self.rate)).clamp_min(0)


def usual_frames(magnitudes: Tensor) -> tuple[Tensor, Tensor]:
    """(batch, 1, frames) each: weights that sum to 1, and 0 for silence or else 1.

    It stands in for a median, which ONNX lacks. Its ramps let no small change flip a frame.
    """
    sizes = magnitudes.mean(dim=1, keepdim=True) + SILENCE
    levels, usual = sizes.log(), 2 * sizes.sqrt().mean(dim=2, keepdim=True).log()
    for _ in range(2):
        above = levels - usual
        weights = ((above - PAUSE) / RAMP).sigmoid() * ((TAP - above) / RAMP).sigmoid() + SILENCE
        weights = weights / weights.sum(dim=2, keepdim=True)
        usual = (weights * levels).sum(dim=2, keepdim=True)
    return weights, ((levels - usual - MUTED) / RAMP).sigmoid()


def _mean(magnitudes: Tensor, weights: Tensor | None) -> Tensor:
    """Of each picture."""
    if weights is None:
        return magnitudes.mean(dim=(1, 2), keepdim=True) + SILENCE
    sizes = magnitudes.mean(dim=1, keepdim=True)
    return (sizes * weights).sum(2, keepdim=True) / weights.sum(2, keepdim=True) + SILENCE
