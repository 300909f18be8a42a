"""`frontend`: from a segment to the network's input."""

from typing import Literal, Self

from pydantic import Field, model_validator

from lungsound.params.base import Section


class FrontendParams(Section):
    name: Literal["logmel"]
    n_fft: int = Field(ge=16, le=16384, multiple_of=2)
    hop: int = Field(ge=1)
    mels: int = Field(ge=2, le=512)
    fmin: float = Field(ge=0)
    fmax: float | None = Field(gt=0)
    normalize: Literal["segment", "training"]
    colormap: Literal["viridis", "magma", "jet"] | None = None
    scale: int = Field(1, ge=1, le=8)

    @model_validator(mode="after")
    def _windows_cover_the_audio(self) -> Self:
        if self.hop > self.n_fft:
            raise ValueError("frontend.hop must not exceed frontend.n_fft, or audio is skipped")
        return self
