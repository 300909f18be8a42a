"""`augment`: waveform copies, made once by their stage, and changes drawn in the loop."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from lungsound.params.base import (
    Options,
    Probability,
    Section,
    Seed,
    Selection,
    keyword_or_names,
    range_within,
)

Factors = Annotated[tuple[float, float], range_within(0.5, 2)]


class Stretch(Section):
    classes: Annotated[
        Literal["none", "all", "minority", "abnormal"] | list[str],
        keyword_or_names("none", "all", "minority", "abnormal"),
    ]
    factor: Factors


class Effect(Section):
    probability: Probability


class Volume(Effect):
    factor: Annotated[tuple[float, float], range_within(0.01, 100)]


class Noise(Effect):
    snr_db: Annotated[tuple[float, float], range_within(-20, 120)]


class Pitch(Effect):
    semitones: Annotated[tuple[float, float], range_within(-12, 12)]


class Speed(Effect):
    factor: Factors


class Cut(Effect):
    share: float = Field(gt=0, le=0.5)


class Vtlp(Effect):
    factor: Factors
    knee: Annotated[tuple[float, float], range_within(0.01, 0.99)]


class Mask(Effect):
    width: Probability


class Mixup(Section):
    name: Literal["none", "random", "class_pairs"] = "none"
    options: Options = {}

    @property
    def column(self) -> str | None:
        """The one in which a pair must differ."""
        name = self.options.get("differ_in") if self.name == "random" else None
        return name if isinstance(name, str) else None


class CopyParams(Selection):
    seed: Seed
    stretch: Stretch
    volume: Volume
    noise: Noise
    pitch: Pitch
    speed: Speed
    crop: Cut = Cut(probability=0, share=0.1)
    silence: Cut = Cut(probability=0, share=0.1)
    order: Literal["fixed", "random"] = "fixed"


class LoopAugmentParams(Selection):
    draw: Literal["random", "patients", "all"]
    vtlp: Vtlp
    flip: Effect
    roll: Effect
    mask: Mask
    background: Noise = Noise(probability=0, snr_db=(3, 20))
    mixup: Mixup = Mixup()


class AugmentParams(CopyParams, LoopAugmentParams):
    model_config = ConfigDict(extra="forbid")
