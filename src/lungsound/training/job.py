"""A job, one seed and fold: its data and its settings."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from pydantic import BaseModel, ConfigDict

from lungsound.models.blueprint import Blueprint
from lungsound.models.decision import Places
from lungsound.params.augment import LoopAugmentParams
from lungsound.params.compute import ComputeParams
from lungsound.params.train import TrainParams
from lungsound.params.transfer import CotuningParams, Method, StochnormParams
from lungsound.training import hardware


@dataclass(frozen=True)
class Part:
    """Clips with, for each, its class index, recording device and patient."""

    clips: list[np.ndarray]
    labels: np.ndarray
    devices: list[str]
    patients: list[str]
    groups: np.ndarray  # by the column that restricts mixup: a number from 0, or -1 if unknown
    places: Places | None = None  # of items that are to be labelled

    def __len__(self) -> int:
        return len(self.clips)

    def __add__(self, other: "Part") -> "Part":
        return Part(
            self.clips + other.clips,
            np.concatenate([self.labels, other.labels]),
            self.devices + other.devices,
            self.patients + other.patients,
            np.concatenate([self.groups, other.groups]),
        )


class Setup(BaseModel):
    """What all jobs of a run share, wherever they run."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True)

    blueprint: Blueprint
    code: Path | None = None  # the folder of custom parts, if any is used
    weights: Path | None
    frontend_weights: Path | None = None
    dropout: float = 0
    method: Method
    cotuning: CotuningParams
    stochnorm: StochnormParams
    augment: LoopAugmentParams
    train: TrainParams


class Settings(Setup):
    """A setup on one machine."""

    device: torch.device
    bf16: bool


def settings_here(setup: Setup, compute: ComputeParams) -> Settings:
    device = hardware.set_up_device(compute)
    # Test items are predicted in fp32. An SVM learns from the same features, and folds share them.
    bf16 = setup.blueprint.head != "svm" and hardware.takes_bf16(setup.train.precision, device)
    return Settings(**dict(setup), device=device, bf16=bf16)


@dataclass(frozen=True)
class Job:
    """It holds no test data, unless `train.select: test` puts that in `selection`."""

    seed: int
    fold: int
    train: Part
    copies: Part  # of training clips
    validation: Part
    selection: Part  # scored after every epoch
    gains: dict[str, list[float]]

    @property
    def title(self) -> str:
        return job_title(self.seed, self.fold)

    def reseed(self, epoch: int) -> np.random.Generator:
        """Seed torch and return a generator, both from the seed, fold and epoch alone."""
        rng = np.random.default_rng([self.seed, self.fold, epoch])
        torch.manual_seed(int(rng.integers(2**63)))
        return rng


def job_title(seed: int, fold: int) -> str:
    return f"seed {seed} fold {fold}"
