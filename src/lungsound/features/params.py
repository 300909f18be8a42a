"""`segment` and `frontend`: how items of any length become the network's inputs."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lungsound.core.schema import Options, PathText, Probability, Section, auto_or_within
from lungsound.features.frontends.registry import FRONTENDS

MAX_SIDE = 2048
Side = Annotated[int, Field(ge=2, le=MAX_SIDE)]
# Seconds, where the front end and the backbone take any length. Items under half a second are too
# few to fill training batches of their own, so the network would first meet that length in testing.
AUTO_MULTIPLE = 1.0


class SegmentParams(Section):
    seconds: float = Field(ge=0.1, le=120)
    fit: Literal["reflect", "repeat", "zero", "resize", "recording"]
    multiple: Annotated[float | Literal["auto"], auto_or_within(0.1, 120)] | None
    long: Literal["split", "truncate"]
    overlap: float = Field(ge=0, le=0.9)
    min_tail: float = Field(ge=0)

    @property
    def hears_surroundings(self) -> bool:
        return self.fit == "recording"

    @property
    def multiple_seconds(self) -> float | None:
        return AUTO_MULTIPLE if self.multiple == "auto" else self.multiple


class FrontendParams(Section):
    name: Annotated[str, FRONTENDS]
    options: Options
    weights: PathText | None
    n_fft: int = Field(ge=16, le=16384, multiple_of=2)
    hop: int = Field(ge=1)
    mels: int = Field(ge=2, le=512)
    fmin: float = Field(ge=0)
    fmax: float | None = Field(gt=0)
    normalize: Literal["segment", "bands", "training", "minmax", "none"]
    band_share: Probability
    size: list[Side] | None = Field(min_length=2, max_length=2)
    colormap: Literal["viridis", "magma", "jet"] | None
    scale: int = Field(ge=1, le=8)

    @model_validator(mode="after")
    def _windows_cover_the_audio(self) -> Self:
        if self.hop > self.n_fft:
            raise ValueError("frontend.hop must not exceed frontend.n_fft, or audio is skipped")
        return self
