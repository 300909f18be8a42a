"""No front end, for a backbone that has its own."""

import numpy as np
from torch import Tensor

from lungsound.features.frontends.base import Context, Frontend
from lungsound.features.tensors import to_device


class Waveform(Frontend):
    """The samples themselves, as one band."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, bands=1)

    def frames_in(self, samples: int) -> int:
        return int(samples)

    def extract(
        self, waves: np.ndarray, lengths: np.ndarray, gains: Tensor, edges: np.ndarray | None
    ) -> Tensor:
        return to_device(waves, gains.device)[:, None]
