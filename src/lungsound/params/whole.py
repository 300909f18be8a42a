"""All of params.yaml, with the rules that span sections."""

from typing import Annotated, Self

from pydantic import model_validator

from lungsound.audio.params import AudioParams
from lungsound.core.schema import Section
from lungsound.core.vocabulary import DETECTION
from lungsound.corpora.params import DataParams, DemoParams
from lungsound.evaluation.params import EvaluateParams
from lungsound.features.params import FrontendParams, SegmentParams
from lungsound.models.params import ModelParams
from lungsound.params import conflicts as combining
from lungsound.params.conflicts import detection_conflicts
from lungsound.pipeline.augment.params import NO_MIXUP, AugmentParams
from lungsound.pipeline.calibrate.params import CalibrationParams
from lungsound.pipeline.split.params import SplitParams
from lungsound.pipeline.train.params import (
    METHODS,
    ComputeParams,
    CotuningParams,
    Seeds,
    StochnormParams,
    TrainParams,
)
from lungsound.tasks.params import DecisionParams

SCREEN_RATE = 4000  # a screen hears up to 2 kHz


class WholeParams(Section):
    method: Annotated[str, METHODS]
    task: str | None
    seeds: Seeds
    data: DataParams
    demo: DemoParams
    audio: AudioParams
    split: SplitParams
    segment: SegmentParams
    frontend: FrontendParams
    calibration: CalibrationParams
    augment: AugmentParams
    model: ModelParams
    cotuning: CotuningParams
    stochnorm: StochnormParams
    train: TrainParams
    decision: DecisionParams
    evaluate: EvaluateParams
    compute: ComputeParams

    @model_validator(mode="after")
    def _parts_combine(self) -> Self:
        conflicts = [
            *combining.data_conflicts(self.data, self.task),
            *combining.repeated_corpora(self.data, self.demo),
            *combining.method_conflicts(self.method, self.model),
            *combining.backbone_conflicts(self.model, self.frontend),
            *combining.frontend_conflicts(
                self.frontend, self.audio.rate, self.segment, self.calibration, self.augment
            ),
            *combining.length_conflicts(self.segment, self.frontend, self.model),
            *combining.selection_conflicts(self.train, self.split, self.model),
        ]
        if self.task == DETECTION.name:
            conflicts += detection_conflicts(self)
        if self.train.consistency and self.augment.mixup.name != NO_MIXUP:
            conflicts += ["train.consistency cannot be combined with augment.mixup"]
        for key in ("screen_steps", "breath_steps"):
            if getattr(self.train, key) and self.audio.rate < SCREEN_RATE:
                conflicts += [f"train.{key} needs an audio.rate of at least {SCREEN_RATE}"]
        if self.augment.synthetic.probability and self.augment.mixup.name != NO_MIXUP:
            conflicts += [
                "augment.synthetic and augment.mixup both change labels. "
                "Set augment.synthetic.probability=0, or augment.mixup.name=none"
            ]
        if conflicts:
            raise ValueError(".\n  ".join(conflicts))
        return self
