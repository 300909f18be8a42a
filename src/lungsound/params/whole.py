"""All of params.yaml, with the rules that span sections."""

from typing import Self

from pydantic import model_validator

from lungsound.custom import is_custom
from lungsound.params.audio import AudioParams
from lungsound.params.augment import AugmentParams
from lungsound.params.base import Section
from lungsound.params.calibration import CalibrationParams
from lungsound.params.compute import ComputeParams
from lungsound.params.data import DataParams, DemoParams
from lungsound.params.evaluate import EvaluateParams
from lungsound.params.frontend import FrontendParams
from lungsound.params.model import ModelParams
from lungsound.params.segment import SegmentParams
from lungsound.params.split import SplitParams
from lungsound.params.train import Seeds, TrainParams
from lungsound.params.transfer import CotuningParams, Method, StochnormParams, uses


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
        if uses(self.method, "cotuning") and self.model.weights == "none":
            raise ValueError(
                f"method {self.method} needs a pretrained source head, but model.weights is none. "
                "Give weights, or set method=vanilla"
            )
        if is_custom(self.model.backbone) and (
            "{backbone}" in self.model.weights or self.model.weights == "torchvision"
        ):
            raise ValueError(
                f"model.weights is {self.model.weights}, which has none for your own backbone. "
                "Set model.weights=none, or give a checkpoint of that network"
            )
        if self.train.select == "validation" and self.split.validation == 0:
            raise ValueError(
                "train.select is validation, but split.validation is 0. "
                "Raise split.validation, or set train.select=last"
            )
        if self.segment.seconds * self.audio.rate < self.frontend.n_fft:
            raise ValueError("segment.seconds is shorter than one window of frontend.n_fft samples")
        return self
