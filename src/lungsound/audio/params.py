"""`audio`: how a recording is resampled, band-limited and levelled."""

from typing import Literal, Self

from pydantic import Field, model_validator

from lungsound.core.schema import Section

SILENCE_RMS = 1e-7  # under one step of 24-bit audio


class AudioParams(Section):
    rate: int = Field(ge=1000, le=48000)
    highpass: float | None = Field(ge=1)
    lowpass: float | None = Field(ge=1)
    filter: Literal["butterworth", "bessel"]
    order: int = Field(ge=1, le=16)
    normalize: Literal["rms", "none"]

    @model_validator(mode="after")
    def _band_is_not_empty(self) -> Self:
        top = min(self.lowpass or self.rate, self.rate / 2)
        if self.highpass and self.highpass >= top:
            raise ValueError(
                f"audio.highpass must be under audio.lowpass and half of audio.rate ({top:g} Hz)"
            )
        return self
