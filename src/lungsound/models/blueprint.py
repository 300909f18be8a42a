"""What all members of a model share."""

from pydantic import BaseModel, ConfigDict

from lungsound.audio.params import AudioParams
from lungsound.core.schema import Options
from lungsound.core.task import Unit
from lungsound.core.vocabulary import EVENTS
from lungsound.features.params import FrontendParams, SegmentParams
from lungsound.tasks.classification import Classification
from lungsound.tasks.detection.task import Detection
from lungsound.tasks.params import HEADS, DecisionParams, Head

HOPS_IN_A_FRAME = 4  # of a detector, whose backbone's stem halves the rate twice


class Blueprint(BaseModel):
    """All that is needed to build a member again and to feed it."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    classes: list[str]
    normal: str
    unscored: list[str] = []
    unit: Unit = "cycle"
    event_kinds: list[str] = list(EVENTS)  # of a detector, in the order of its outputs
    audio: AudioParams
    segment: SegmentParams
    frontend: FrontendParams
    backbone: str
    backbone_options: Options = {}
    head: Head = "linear"
    decision: DecisionParams
    has_screen: bool = False

    @property
    def task(self) -> Classification:
        task = Classification("", tuple(self.classes), self.normal, self.unit, tuple(self.unscored))
        return (
            Detection(**vars(task), event_kinds=tuple(self.event_kinds)) if task.detects else task
        )

    @property
    def frame_samples(self) -> int:
        return HOPS_IN_A_FRAME * self.frontend.hop

    @property
    def is_frozen(self) -> bool:
        """Whether the backbone stays as it was pretrained."""
        return not HEADS[self.head].trains_backbone
