"""wav2vec 2.0 (Baevski et al., 2020) as a frozen front end: its hidden states are the picture."""

import hashlib
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn

from lungsound.nn.frontends.base import Context, Frontend
from lungsound.nn.optional import transformers_of
from lungsound.nn.tensors import to_device

WIDTH, LAYERS, FIELD, STRIDE = 768, 12, 400, 320  # of the base model; the last two in samples
MEMO_BYTES = 4 * 10**9
_EPSILON = 1e-7  # that of the published feature extractor


class Wav2vec(Frontend):
    """The base model's output after `layers` transformer layers, a band for each of its units."""

    def __init__(
        self, context: Context, layers: Annotated[int, Field(ge=1, le=LAYERS)] = LAYERS
    ) -> None:
        super().__init__(context, WIDTH)
        self.encoder, self._layers = _encoder(layers).requires_grad_(False), layers
        self._memo: dict[bytes, Tensor] | None = None

    def frames_in(self, samples: int) -> int:
        return 1 + max(0, samples - FIELD) // STRIDE

    def remember(self) -> None:
        """The encoder costs more than most networks' training, and every epoch asks the same."""
        self._memo = {}

    def pretrained(self, tensors: dict[str, Tensor]) -> tuple[nn.Module, dict[str, Tensor]]:
        """A published checkpoint may have a head for speech, or none."""
        later = (f"encoder.layers.{n}." for n in range(self._layers, LAYERS))
        unused = ("lm_head.", "quantizer.", "project_", "masked_spec_embed", *later)
        renamed = {
            key.removeprefix("wav2vec2.")
            .replace("conv.weight_g", "conv.parametrizations.weight.original0")
            .replace("conv.weight_v", "conv.parametrizations.weight.original1"): tensor
            for key, tensor in tensors.items()
        }
        return self.encoder, {k: t for k, t in renamed.items() if not k.startswith(unused)}

    def unnormalised(
        self,
        waves: np.ndarray,
        lengths: np.ndarray,
        devices: Sequence[str],
        edges: np.ndarray | None = None,
    ) -> Tensor:
        """One wave at a time, since filling would enter the encoder's normalisation."""
        return torch.stack([self._recalled(w[:n]) for w, n in zip(waves, lengths, strict=True)])

    def _recalled(self, wave: np.ndarray) -> Tensor:
        if self._memo is None:
            return self._encoded(wave)
        key = hashlib.blake2b(wave.tobytes()).digest()
        if key in self._memo:
            return self._memo[key].to(self.gains.device)
        picture = self._encoded(wave)
        if (len(self._memo) + 1) * picture.nbytes <= MEMO_BYTES:
            self._memo[key] = picture.cpu()
        return picture

    @torch.no_grad()
    def _encoded(self, wave: np.ndarray) -> Tensor:
        wave = (wave - wave.mean()) / np.sqrt(wave.var() + _EPSILON)
        x = to_device(np.pad(wave, (0, max(0, FIELD - len(wave)))), self.gains.device)
        # The encoder draws a number for each layer even in evaluation, which would move dropout.
        with torch.random.fork_rng(devices=[]):
            return self.resized(self.encoder.eval()(x[None]).last_hidden_state.mT)[0]


def _encoder(layers: int) -> Any:
    library = transformers_of("wav2vec")
    config = library.Wav2Vec2Config(num_hidden_layers=layers, mask_time_prob=0.0)
    return library.Wav2Vec2Model(config)
