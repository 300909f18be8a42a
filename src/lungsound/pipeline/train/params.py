"""`method`, `seeds`, `train` and `compute`, the methods' settings, and all that a job follows."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from lungsound.core.registry import Part, Registry
from lungsound.core.schema import Options, Probability, Section, Seed, Selection
from lungsound.features.params import FrontendParams, SegmentParams
from lungsound.models.params import ModelParams
from lungsound.pipeline.augment.params import BatchParams
from lungsound.pipeline.split.params import EpochChoice
from lungsound.tasks.params import DecisionParams, LossParams

MAX_WORKERS = 256


def _count_or_gpus(value: Any) -> Any:
    if value != "gpus" and not (type(value) is int and 1 <= value <= MAX_WORKERS):
        raise ValueError(f"it must be gpus, or a number from 1 to {MAX_WORKERS}")
    return value


def _address(text: str) -> str:
    match = re.fullmatch(r"(?:\w+://)?(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})/?", text)
    if not match or not 0 < int(match[1]) < 2**16:
        raise ValueError("it must be empty, or an address such as tcp://login-node:8786")
    return text.removesuffix("/")


class ComputeParams(Section):
    device: Literal["auto", "cpu", "cuda", "mps"]
    threads: int | None = Field(ge=1, le=1024)
    workers: Annotated[int | Literal["gpus"], BeforeValidator(_count_or_gpus)]
    scheduler: Annotated[str, AfterValidator(_address)] | None
    checkpoints_gb: float = Field(ge=0, le=1e6)


class CotuningParams(Section):
    weight: float = Field(ge=0)
    relationship: Literal["direct", "reverse"]
    temperature: float | None = Field(ge=0.01, le=100)


class StochnormParams(Section):
    p: Probability
    momentum: Probability


@dataclass(frozen=True)
class MethodEntry(Part):
    """Its factory gives an object with either hook of `Transfer`, or both."""

    changes_training: bool = True
    needs_source_head: bool = False
    needs_batchnorm: bool = False
    weight_key: str | None = None  # the param that weighs its loss


METHODS = Registry(
    "method",
    "train.method_options",
    __package__,
    {
        "vanilla": MethodEntry("methods.transfer:Vanilla", changes_training=False),
        "cotuning": MethodEntry(
            "methods.cotuning:Cotuning", needs_source_head=True, weight_key="cotuning.weight"
        ),
        "stochnorm": MethodEntry("methods.stochnorm:StochasticNormalisation", needs_batchnorm=True),
        "cotuning_stochnorm": MethodEntry(
            "methods.stochnorm:CotuningWithStochnorm",
            needs_source_head=True,
            needs_batchnorm=True,
            weight_key="cotuning.weight",
        ),
    },
    custom=MethodEntry("", needs_trial=True),
    public_facts=("width", "counts", "source_head"),
)


SCHEDULES = Registry(
    "train.schedule",
    "train.schedule_options",
    __package__,
    {
        "constant": Part("optimization:constant"),
        "cosine": Part("optimization:cosine"),
        "step": Part("optimization:step"),
        "restarts": Part("optimization:Restarts"),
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
    optimizer: Literal["sgd", "adam", "adamw", "muon"]
    lr: float = Field(gt=0)
    head_lr_factor: float = Field(gt=0)
    momentum: float = Field(ge=0, lt=1)
    weight_decay: float = Field(ge=0)
    schedule: Annotated[str, SCHEDULES]
    schedule_options: Options
    warmup: float = Field(ge=0, lt=1)
    monitor: Literal["as", "loss"]
    precision: Literal["fp32", "bf16", "auto"]
    consistency: float = Field(ge=0, le=1000)
    screen_steps: int = Field(ge=0, le=100_000)
    breath_steps: int = Field(ge=0, le=100_000)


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
