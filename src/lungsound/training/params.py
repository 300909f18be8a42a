"""`seeds` and `train`, and all the params that a job follows."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from lungsound.augmentation.params import BatchParams
from lungsound.core.registry import Part, Registry
from lungsound.core.schema import Options, Section, Seed, Selection
from lungsound.features.params import FrontendParams, SegmentParams
from lungsound.models.params import ModelParams
from lungsound.splitting.params import EpochChoice
from lungsound.tasks.params import DecisionParams, LossParams
from lungsound.training.methods.params import CotuningParams, StochnormParams
from lungsound.training.methods.registry import METHODS

SCHEDULES = Registry(
    "train.schedule",
    "train.schedule_options",
    __package__,
    {
        "constant": Part("schedules:constant"),
        "cosine": Part("schedules:cosine"),
        "step": Part("schedules:step"),
        "restarts": Part("schedules:Restarts"),
    },
)


def _distinct(seeds: list[int]) -> list[int]:
    if not seeds or len(set(seeds)) < len(seeds):
        raise ValueError("it must list at least one seed, and none twice")
    return seeds


Seeds = Annotated[list[Seed], AfterValidator(_distinct)]


class TrainParams(EpochChoice, LossParams):
    model_config = Section.model_config

    epochs: int = Field(ge=1, le=10_000)
    batch_size: int = Field(ge=2)
    method_options: Options
    optimizer: Literal["sgd", "adam", "adamw"]
    lr: float = Field(gt=0)
    head_lr_factor: float = Field(gt=0)
    momentum: float = Field(ge=0, lt=1)
    weight_decay: float = Field(ge=0)
    schedule: Annotated[str, SCHEDULES]
    schedule_options: Options
    warmup: float = Field(ge=0, lt=1)
    monitor: Literal["as", "loss"]
    precision: Literal["fp32", "bf16", "auto"]
    screen_steps: int = Field(ge=0, le=100_000)


class JobParams(Selection):
    method: Annotated[str, METHODS]
    segment: SegmentParams
    frontend: FrontendParams
    augment: BatchParams
    model: ModelParams
    cotuning: CotuningParams
    stochnorm: StochnormParams
    train: TrainParams
    decision: DecisionParams
