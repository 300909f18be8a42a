"""`seeds` and `train`: the optimisation."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from lungsound.params.base import Options, Section, Seed, part_among
from lungsound.params.choice import EpochChoice


def _distinct(seeds: list[int]) -> list[int]:
    if not seeds or len(set(seeds)) < len(seeds):
        raise ValueError("it must list at least one seed, and none twice")
    return seeds


Seeds = Annotated[list[Seed], AfterValidator(_distinct)]


class TrainParams(EpochChoice):
    model_config = Section.model_config

    epochs: int = Field(ge=1, le=10_000)
    batch_size: int = Field(ge=2)
    loss: Annotated[str, part_among("cross_entropy", "bce")] = "cross_entropy"
    loss_options: Options = {}
    optimizer: Literal["sgd", "adam", "adamw"]
    lr: float = Field(gt=0)
    head_lr_factor: float = Field(gt=0)
    momentum: float = Field(ge=0, lt=1)
    weight_decay: float = Field(ge=0)
    schedule: Literal["constant", "cosine", "step", "restarts"]
    schedule_options: Options = {}
    warmup: float = Field(ge=0, lt=1)
    monitor: Literal["as", "loss"] = "as"
    precision: Literal["fp32", "bf16", "auto"]
