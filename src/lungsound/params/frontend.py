"""`frontend`: from a segment to the network's input."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lungsound.params.base import Options, PathText, Probability, Section

MAX_SIDE = 2048
Side = Annotated[int, Field(ge=2, le=MAX_SIDE)]


class FrontendParams(Section):
    name: Literal["logmel", "stft", "kaldi", "wav2vec", "waveform"]
    options: Options = {}
    weights: PathText | None = None
    n_fft: int = Field(ge=16, le=16384, multiple_of=2)
    hop: int = Field(ge=1)
    mels: int = Field(ge=2, le=512)
    fmin: float = Field(ge=0)
    fmax: float | None = Field(gt=0)
    normalize: Literal["segment", "bands", "training", "minmax", "none"]
    band_share: Probability = 1
    size: list[Side] | None = Field(None, min_length=2, max_length=2)
    colormap: Literal["viridis", "magma", "jet"] | None = None
    scale: int = Field(1, ge=1, le=8)

    @model_validator(mode="after")
    def _windows_cover_the_audio(self) -> Self:
        if self.hop > self.n_fft:
            raise ValueError("frontend.hop must not exceed frontend.n_fft, or audio is skipped")
        return self

    @property
    def has_spectrum(self) -> bool:
        """Whether there are STFT bins for device gains to act on."""
        return self.name in ("logmel", "stft", "kaldi")

    @property
    def has_filter_bank(self) -> bool:
        return self.name in ("logmel", "kaldi")
