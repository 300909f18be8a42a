"""`split`: which items train, validate and test."""

from typing import Literal

from pydantic import Field

from lungsound.params.base import Section, Seed


class SplitParams(Section):
    protocol: Literal["official", "patient_folds", "train_folds"]
    folds: int = Field(ge=2, le=1000)
    validation: float = Field(ge=0, le=0.5)
    seed: Seed
