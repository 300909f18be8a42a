"""`split`: which items train, validate and test."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lungsound.core.schema import Names, Section, Seed, Selection, auto_or_within

AUTO_VALIDATION = 0.2


class EpochChoice(Selection):
    """The keys of `train` that choose an epoch."""

    select: Literal["validation", "last", "test", "snapshots"]
    patience: int | None = Field(ge=1)

    @property
    def needs_validation(self) -> bool:
        return self.select == "validation" or (bool(self.patience) and self.select != "test")


class SplitParams(Section):
    protocol: Literal["official", "patient_folds", "train_folds", "device_folds", "random"]
    part: Literal["all", "train"]
    folds: int = Field(ge=2, le=1000)
    holdout: float | None = Field(ge=0.01, le=0.9)
    stratify: Names
    validation: Annotated[float | Literal["auto"], auto_or_within(0, 0.5)]
    seed: Seed

    @model_validator(mode="after")
    def _part_has_folds(self) -> Self:
        if self.part == "train" and self.protocol == "official":
            raise ValueError(
                "split.part is train, but split.protocol official tests on the test part. "
                "Set split.part=all, or choose a protocol of folds"
            )
        return self

    @property
    def spares_test_part(self) -> bool:
        return self.part == "train" or self.protocol == "train_folds"

    @property
    def in_words(self) -> str:
        says_part = self.part == "train" and self.protocol != "train_folds"
        return self.protocol + (" of the training part" if says_part else "")

    def validation_share(self, choice: EpochChoice) -> float:
        """`auto` holds patients out only where training has a use for them."""
        if self.validation != "auto":
            return self.validation
        return AUTO_VALIDATION if choice.needs_validation else 0
