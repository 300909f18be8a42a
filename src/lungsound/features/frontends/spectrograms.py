"""What the front ends that start from an STFT share."""

from typing import Annotated, Literal

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from lungsound.core.errors import InputError
from lungsound.features.frontends.base import Context
from lungsound.features.tensors import to_device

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


def stft_magnitudes(
    waves: np.ndarray, n_fft: int, hop: int, window: Tensor, ends: Ends = "zero"
) -> Tensor:
    half = n_fft // 2
    padded = np.pad(waves, ((0, 0), (half, half)), "constant" if ends == "zero" else "reflect")
    x = to_device(padded, window.device)
    return torch.stft(x, n_fft, hop, len(window), window, center=False, return_complex=True).abs()


def window_samples(context: Context, window_length: int | None) -> int:
    if window_length and window_length > context.params.n_fft:
        raise InputError(f"frontend.options: window_length {window_length} exceeds frontend.n_fft.")
    return window_length or context.params.n_fft
