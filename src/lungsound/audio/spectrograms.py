"""The front ends that start from an STFT, on whose bins the device gains act."""

from typing import Annotated, Literal

import numpy as np
import torch
from pydantic import Field
from torch import Tensor
from torch.nn import functional

from lungsound.audio.frontend import Context, Frontend
from lungsound.audio.mel import band_of, bin_frequencies, kaldi_edges, kaldi_mel, mel_edges
from lungsound.audio.tensors import to_device
from lungsound.errors import InputError

LOG_FLOOR = 1e-5
KALDI_FLOOR, PREEMPHASIS = torch.finfo(torch.float32).eps, 0.97
WindowLength = Annotated[int | None, Field(ge=4)]  # samples; zeros fill it up to n_fft
# What the first and last windows find beyond a segment. The jump to zero sounds like a crackle.
Ends = Literal["zero", "reflect"]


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
        self.edges, self._floor, self._ends = mel_edges(params, context.rate), floor, ends
        bins = torch.from_numpy(bin_frequencies(params, context.rate)).float()
        self.register_buffer("window", torch.hann_window(params.n_fft), persistent=False)
        self.register_buffer("bins", bins, persistent=False)
        self.register_buffer("bank", equal_area_bank(self.edges, bins), persistent=False)

    def extract(
        self, waves: np.ndarray, lengths: np.ndarray, gains: Tensor, edges: np.ndarray | None
    ) -> Tensor:
        magnitudes = _magnitudes(waves, self.params.n_fft, self.params.hop, self.window, self._ends)
        bank = self.bank if edges is None else equal_area_bank(edges, self.bins)
        return torch.log((bank * gains[:, None]) @ magnitudes + self._floor)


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
        self.register_buffer("window", shape(_length(context, window_length)), persistent=False)

    def extract(
        self, waves: np.ndarray, lengths: np.ndarray, gains: Tensor, edges: np.ndarray | None
    ) -> Tensor:
        magnitudes = _magnitudes(waves, self.params.n_fft, self.params.hop, self.window)
        decibels = 20 * (magnitudes * gains[..., None])[:, self._band].clamp_min(LOG_FLOOR).log10()
        is_filling = np.arange(decibels.shape[2]) > lengths[:, None] // self.params.hop
        peaks = decibels.amax(dim=1).masked_fill(to_device(is_filling, gains.device), -torch.inf)
        return torch.maximum(decibels, peaks.amax(dim=1)[:, None, None] - self._range_db)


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
        self._length, self._mean, self._deviation = _length(context, window_length), mean, deviation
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
        bank = _triangles(kaldi_mel(self.edges if edges is None else edges), self.bins)[0]
        return ((bank @ power.mT).clamp_min(KALDI_FLOOR).log() - self._mean) / self._deviation


def equal_area_bank(edges: np.ndarray, bins: Tensor) -> Tensor:
    """(..., mels, bins) from edges (..., mels + 2) in Hz."""
    triangles, bases = _triangles(edges, bins)
    return triangles * 2 / bases


def _triangles(edges: np.ndarray, bins: Tensor) -> tuple[Tensor, Tensor]:
    """Filters of height 1, and the lengths of their bases."""
    places = to_device(edges.astype(np.float32), bins.device)[..., None]
    low, centre, high = places[..., :-2, :], places[..., 1:-1, :], places[..., 2:, :]
    rising, falling = (bins - low) / (centre - low), (high - bins) / (high - centre)
    return torch.minimum(rising, falling).clamp_min(0), high - low


def _magnitudes(
    waves: np.ndarray, n_fft: int, hop: int, window: Tensor, ends: Ends = "zero"
) -> Tensor:
    half = n_fft // 2
    padded = np.pad(waves, ((0, 0), (half, half)), "constant" if ends == "zero" else "reflect")
    x = to_device(padded, window.device)
    return torch.stft(x, n_fft, hop, len(window), window, center=False, return_complex=True).abs()


def _length(context: Context, window_length: int | None) -> int:
    if window_length and window_length > context.params.n_fft:
        raise InputError(f"frontend.options: window_length {window_length} exceeds frontend.n_fft.")
    return window_length or context.params.n_fft
