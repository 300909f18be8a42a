"""A job: one seed and fold to train."""

from pathlib import Path

import numpy as np
import torch
from pydantic import BaseModel, ConfigDict

from lungsound.audio.params import AudioParams
from lungsound.core import paths
from lungsound.core.registry import is_custom
from lungsound.core.vocabulary import Task
from lungsound.models.description import Blueprint
from lungsound.models.hub import HubModel
from lungsound.models.params import settled_segment
from lungsound.pipeline.train.params import ComputeParams, JobParams
from lungsound.tasks.detection.rules import Rules


class Job(BaseModel):
    """All that a job is told. It reads no params.yaml, which may have changed by its start."""

    model_config = ConfigDict(frozen=True)

    params: JobParams
    compute: ComputeParams
    task: Task
    audio: AudioParams
    weights: Path | None
    hub: HubModel | None = None
    frontend_weights: Path | None = None
    source_temperature: float | None = None  # fitted for `weights`, if they are a model of ours
    source_task: Task | None = None  # of that model, if it is to be adapted
    source_rules: Rules | None = None  # likewise, if it is a detector
    source_has_screen: bool = False
    source_finds_breaths: bool = False
    seed: int = 0
    fold: int = 0
    code: dict[str, str] = {}  # the checksums of the stage's files when it began
    checkpoints: Path = paths.CHECKPOINTS
    results: Path = paths.TRAINING

    @property
    def title(self) -> str:
        return f"seed {self.seed} fold {self.fold}"

    @property
    def result(self) -> Path:
        return self.results / f"seed{self.seed}-fold{self.fold}.pt"

    @property
    def checkpoint_bytes(self) -> int:
        return round(self.compute.checkpoints_gb * 1e9)

    @property
    def custom_code(self) -> Path | None:
        """The folder of a user's own parts, if any is used."""
        parts = (self.params.model.backbone, self.params.train.loss, self.params.method)
        return paths.CUSTOM if is_custom(*parts) else None

    @property
    def blueprint(self) -> Blueprint:
        params, model = self.params, self.params.model
        segment = settled_segment(params.segment, params.frontend, model.backbone)
        if self.task.detects and segment.hears_surroundings:  # its items are whole recordings
            segment = segment.model_copy(update={"fit": "reflect"})
        return Blueprint(
            classes=list(self.task.classes),
            normal=self.task.normal,
            unscored=list(self.task.unscored),
            unit=self.task.unit,
            audio=self.audio,
            segment=segment,
            frontend=params.frontend,
            backbone=model.backbone,
            backbone_options=model.options,
            hub=self.hub,
            head=model.head,
            decision=params.decision,
            has_screen=self.source_has_screen or params.train.screen_steps > 0,
            finds_breaths=self.source_finds_breaths or params.train.breath_steps > 0,
        )

    def reseed(self, epoch: int) -> np.random.Generator:
        """Seed torch and return a generator, both from the seed, fold and epoch alone."""
        rng = np.random.default_rng([self.seed, self.fold, epoch])
        torch.manual_seed(int(rng.integers(2**63)))
        return rng
