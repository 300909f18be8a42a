"""All of params.yaml, with the rules that span sections."""

from typing import Self

from pydantic import model_validator

from lungsound.params import combining
from lungsound.params.audio import AudioParams
from lungsound.params.augment import AugmentParams
from lungsound.params.base import Section
from lungsound.params.calibration import CalibrationParams
from lungsound.params.compute import ComputeParams
from lungsound.params.data import DataParams, DemoParams
from lungsound.params.decision import DecisionParams
from lungsound.params.evaluate import EvaluateParams
from lungsound.params.frontend import FrontendParams
from lungsound.params.model import ModelParams
from lungsound.params.segment import SegmentParams
from lungsound.params.split import SplitParams
from lungsound.params.train import Seeds, TrainParams
from lungsound.params.transfer import CotuningParams, Method, StochnormParams


class WholeParams(Section):
    method: Method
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
    decision: DecisionParams = DecisionParams()
    evaluate: EvaluateParams
    compute: ComputeParams

    @model_validator(mode="after")
    def _parts_combine(self) -> Self:
        if self.data.name == "demo" and self.data.path:
            raise ValueError(
                "data.path is set, but data.name is demo, which is generated and would ignore it. "
                "Set data.name=icbhi, sprsound or table, or empty the path with -S data.path=null"
            )
        if self.data.name == "table" and not self.data.path:
            raise ValueError("data.name is table, but data.path is empty. Set it to your table")
        if self.data.name == "table" and self.task:
            raise ValueError(
                f"task is {self.task}, but a table's task is its labels. Set -S task=null; "
                "data.merge and data.drop change the labels"
            )
        conflicts = [
            *combining.method_conflicts(self.method, self.model),
            *combining.backbone_conflicts(self.model, self.frontend),
            *combining.frontend_conflicts(
                self.frontend, self.audio.rate, self.segment, self.calibration, self.augment
            ),
            *combining.length_conflicts(self.segment, self.frontend, self.model),
            *combining.selection_conflicts(self.train, self.split),
        ]
        if conflicts:
            raise ValueError(".\n  ".join(conflicts))
        return self
