"""The breath finder: a small network that says where in its cycle each frame lies."""

import numpy as np
import torch
from torch import Tensor, nn

from lungsound.features.spectra import slaney_edges
from lungsound.inference.gate import HOP_SECONDS
from lungsound.nn.backbones.compact import Compact
from lungsound.nn.frontends.base import equal_area_bank
from lungsound.nn.frontends.logmel import SILENCE, usual_frames
from lungsound.nn.screen import BINS, power_spectra

MELS, FMIN, FMAX = 32, 100, 1300
FLOOR = 0.02  # of the usual magnitude


class BreathFinder(nn.Module):
    """Waves (batch, samples) become (batch, frames, 2): the cosine and sine of each frame's phase.

    A cycle starts at phase 0. Where the network is unsure, the pair is nearer to zero.
    """

    window: Tensor
    bank: Tensor

    def __init__(self, rate: int) -> None:
        super().__init__()
        self.hop = round(HOP_SECONDS * rate)
        bins = torch.from_numpy(np.fft.rfftfreq(2 * self.hop, 1 / rate)[:BINS]).float()
        bank = equal_area_bank(slaney_edges(FMIN, FMAX, MELS), bins)
        self.register_buffer("window", torch.hann_window(2 * self.hop), persistent=False)
        self.register_buffer("bank", bank, persistent=False)
        self.backbone = Compact((1, MELS, 0))
        self.head = nn.Linear(self.backbone.width, 2)

    def forward(self, waves: Tensor, hop: int | None = None) -> Tensor:
        """With a longer `hop`, the breathing seems faster at the same pitch."""
        return self.phases(power_spectra(waves, self.window, hop or self.hop))

    def phases(self, power: Tensor) -> Tensor:
        mels = self.bank @ power.sqrt()
        weights, is_heard = usual_frames(mels)
        usual = (mels.mean(dim=1, keepdim=True) * weights).sum(dim=2, keepdim=True)
        pictures = torch.log(mels / (usual + SILENCE) + FLOOR)
        pictures = (pictures - (pictures * weights).sum(dim=2, keepdim=True)) * is_heard
        return self.head(next(self.backbone.maps(pictures))[:, :, 0].transpose(1, 2))
