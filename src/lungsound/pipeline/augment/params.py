"""`augment`: waveform copies, made once by their stage, and effects drawn for each batch.

The fields of `CopyParams` and `BatchParams` are the registry of effects. A field's name is that of
a function in copy_effects.py or batch_effects.py, and its class carries the effect's traits.
"""

from typing import Annotated, ClassVar, Literal

from pydantic import ConfigDict, Field

from lungsound.core.registry import Part, Registry
from lungsound.core.schema import (
    Options,
    Probability,
    Section,
    Seed,
    Selection,
    keyword_or_names,
    range_within,
)

Factors = Annotated[tuple[float, float], range_within(0.5, 2)]
NO_MIXUP = "none"
MIXUPS = Registry(
    "augment.mixup.name",
    "augment.mixup.options",
    __package__,
    {
        NO_MIXUP: Part(""),
        "random": Part("mixup:RandomPairs"),
        "class_pairs": Part("mixup:ClassPairs"),
    },
)


class Effect(Section):
    probability: Probability

    # Of an effect on batches.
    follows_frontend: ClassVar[bool] = False
    is_planned: ClassVar[bool] = False  # for a whole epoch, so that `draw: all` can multiply it out
    needs_filter_bank: ClassVar[bool] = False
    needs_picture: ClassVar[bool] = False


class Stretch(Section):
    classes: Annotated[
        Literal["none", "all", "minority", "abnormal"] | list[str],
        keyword_or_names("none", "all", "minority", "abnormal"),
    ]
    factor: Factors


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
    is_planned = needs_filter_bank = True
    factor: Factors
    knee: Annotated[tuple[float, float], range_within(0.01, 0.99)]


class Flip(Effect):
    follows_frontend = is_planned = needs_picture = True


class Roll(Effect):
    follows_frontend = True


class Mask(Effect):
    follows_frontend = True
    width: Probability


class Playback(Effect):
    factor: Factors


class Synthetic(Section):
    """Unlike an effect, it changes labels."""

    probability: Probability


class Mixup(Section):
    name: Annotated[str, MIXUPS]
    options: Options

    @property
    def column(self) -> str | None:
        """The one in which a pair must differ."""
        name = self.options.get("differ_in") if self.name == "random" else None
        return name if isinstance(name, str) else None


class WithEffects(Selection):
    @property
    def effects(self) -> dict[str, Effect]:
        """In the order in which they are applied."""
        return {name: value for name, value in self if isinstance(value, Effect)}


class CopyParams(WithEffects):
    seed: Seed
    order: Literal["fixed", "random"]
    stretch: Stretch
    volume: Volume
    noise: Noise
    pitch: Pitch
    speed: Speed
    crop: Cut
    silence: Cut


class BatchParams(WithEffects):
    draw: Literal["random", "patients", "balanced", "all"]
    vtlp: Vtlp
    flip: Flip
    roll: Roll
    mask: Mask
    background: Noise
    clicks: Effect
    stethoscope: Effect
    playback: Playback
    synthetic: Synthetic
    mixup: Mixup


class AugmentParams(CopyParams, BatchParams):
    model_config = ConfigDict(extra="forbid")
