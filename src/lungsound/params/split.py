"""`split`: which items train, validate and test."""

from typing import Literal

from pydantic import Field

from lungsound.params.base import Names, Section, Seed, Selection


class ProtocolParams(Selection):
    protocol: Literal["official", "patient_folds", "train_folds", "random"]


class SplitParams(ProtocolParams):
    model_config = Section.model_config

    folds: int = Field(ge=2, le=1000)
    holdout: float | None = Field(None, ge=0.01, le=0.9)
    stratify: Names = ["label"]
    validation: float = Field(ge=0, le=0.5)
    seed: Seed
