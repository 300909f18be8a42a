"""What all jobs of a run share, from params.yaml."""

from pathlib import Path

from lungsound.corpora.corpus import Task
from lungsound.custom import is_custom
from lungsound.models.blueprint import blueprint_of
from lungsound.models.weights import Weights
from lungsound.params.audio import AudioParams
from lungsound.params.augment import LoopAugmentParams
from lungsound.params.base import Selection
from lungsound.params.combining import settled_segment
from lungsound.params.decision import DecisionParams
from lungsound.params.frontend import FrontendParams
from lungsound.params.model import ModelParams
from lungsound.params.segment import SegmentParams
from lungsound.params.train import TrainParams
from lungsound.params.transfer import CotuningParams, Method, StochnormParams
from lungsound.stages import paths
from lungsound.training.job import Setup


class SetupParams(Selection):
    method: Method
    segment: SegmentParams
    frontend: FrontendParams
    augment: LoopAugmentParams
    model: ModelParams
    cotuning: CotuningParams
    stochnorm: StochnormParams
    train: TrainParams
    decision: DecisionParams = DecisionParams()


def setup_of(
    params: SetupParams,
    task: Task,
    audio: AudioParams,
    weights: Weights,
    frontend_weights: Path | None = None,
) -> Setup:
    temperature = params.cotuning.temperature or weights.temperature
    segment = settled_segment(params.segment, params.frontend, params.model)
    return Setup(
        blueprint=blueprint_of(
            task, audio, segment, params.frontend, params.model, params.decision
        ),
        code=paths.CUSTOM if is_custom(params.model.backbone, params.train.loss) else None,
        weights=weights.path,
        frontend_weights=frontend_weights,
        dropout=params.model.dropout,
        method=params.method,
        cotuning=params.cotuning.model_copy(update={"temperature": temperature}),
        stochnorm=params.stochnorm,
        augment=params.augment,
        train=params.train,
    )
