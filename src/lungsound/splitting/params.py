"""`split`: which items train, validate and test."""

from typing import Annotated, Literal

from pydantic import Field

from lungsound.core.schema import Names, Section, Seed, Selection, auto_or_within

AUTO_VALIDATION = 0.2


class EpochChoice(Selection):
    """The keys of `train` that choose an epoch."""

    select: Literal["validation", "last", "test", "snapshots"]
    patience: int | None = Field(None, ge=1)

    @property
    def needs_validation(self) -> bool:
        return self.select == "validation" or (bool(self.patience) and self.select != "test")


class ProtocolParams(Selection):
    protocol: Literal["official", "patient_folds", "train_folds", "random"]


class SplitParams(ProtocolParams):
    model_config = Section.model_config

    folds: int = Field(ge=2, le=1000)
    holdout: float | None = Field(None, ge=0.01, le=0.9)
    stratify: Names = ["label"]
    validation: Annotated[float | Literal["auto"], auto_or_within(0, 0.5)]
    seed: Seed

    def validation_share(self, choice: EpochChoice) -> float:
        """`auto` holds patients out only where training has a use for them."""
        if self.validation != "auto":
            return self.validation
        return AUTO_VALIDATION if choice.needs_validation else 0
