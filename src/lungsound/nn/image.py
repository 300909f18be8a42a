"""The last step of the front end: the spectrogram as the picture that a network sees."""

from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lungsound.features.params import FrontendParams

# What ImageNet's networks were trained to expect, for red, green and blue.
IMAGENET_MEAN, IMAGENET_DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
MIN_RANGE = 1e-3  # digital silence has none


class Image(nn.Module):
    """(batch, bands, frames) stays so if grey, and becomes (batch, 3, bands, frames) in colour.

    A colour map spans each segment's own range. It is saved with the model.
    """

    colours: Tensor | None

    def __init__(self, params: FrontendParams) -> None:
        super().__init__()
        self.scale = params.scale
        self.register_buffer("colours", _colours(params.colormap) if params.colormap else None)

    def forward(self, spectrograms: Tensor) -> Tensor:
        x = spectrograms if self.colours is None else _painted(spectrograms, self.colours)
        if self.scale == 1:
            return x
        enlarged = partial(functional.interpolate, scale_factor=self.scale, mode="bilinear")
        return enlarged(x[:, None])[:, 0] if x.ndim == 3 else enlarged(x)


def _colours(name: str) -> Tensor:
    from matplotlib import colormaps

    rgb = colormaps[name](np.arange(colormaps[name].N))[:, :3]
    return torch.from_numpy((rgb - IMAGENET_MEAN) / IMAGENET_DEVIATION).float()


def _painted(spectrograms: Tensor, colours: Tensor) -> Tensor:
    """Between the map's entries it interpolates, so that rounding cannot flip a colour."""
    low, high = (f(spectrograms, dim=(1, 2), keepdim=True) for f in (torch.amin, torch.amax))
    place = (spectrograms - low) / (high - low).clamp_min(MIN_RANGE) * (len(colours) - 1)
    below = place.long().clamp(0, len(colours) - 2)
    blended = torch.lerp(colours[below], colours[below + 1], (place - below)[..., None])
    return blended.permute(0, 3, 1, 2)
