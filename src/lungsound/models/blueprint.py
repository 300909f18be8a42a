"""What all members of a model share."""

from pydantic import BaseModel, ConfigDict

from lungsound.corpora.corpus import Task, Unit
from lungsound.params.audio import AudioParams
from lungsound.params.base import Options
from lungsound.params.decision import DecisionParams
from lungsound.params.frontend import FrontendParams
from lungsound.params.model import Head, ModelParams
from lungsound.params.segment import SegmentParams


class Blueprint(BaseModel):
    """All that is needed to build a member again and to feed it."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    classes: list[str]
    normal: str
    unscored: list[str] = []
    unit: Unit = "cycle"
    audio: AudioParams
    segment: SegmentParams
    frontend: FrontendParams
    backbone: str
    backbone_options: Options = {}
    head: Head = "linear"
    decision: DecisionParams = DecisionParams()

    @property
    def task(self) -> Task:
        return Task("", tuple(self.classes), self.normal, self.unit, tuple(self.unscored))


def blueprint_of(
    task: Task,
    audio: AudioParams,
    segment: SegmentParams,
    frontend: FrontendParams,
    model: ModelParams,
    decision: DecisionParams,
) -> Blueprint:
    return Blueprint(
        classes=list(task.classes),
        normal=task.normal,
        unscored=list(task.unscored),
        unit=task.unit,
        audio=audio,
        segment=segment,
        frontend=frontend,
        backbone=model.backbone,
        backbone_options=model.options,
        head=model.head,
        decision=decision,
    )
