"""Detection: a whole recording has a class, and events within it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from lungsound.core.vocabulary import EVENTS, SOUNDS
from lungsound.tasks.classification import Classification
from lungsound.tasks.params import DecisionParams

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True)
class Detection(Classification):
    event_kinds: tuple[str, ...] = EVENTS  # those beyond the sounds decide no recording's class

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.event_kinds

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*SOUNDS, *self.event_kinds]))

    def has_decision_weights(self, params: DecisionParams) -> bool:
        return False

    def head(self, name: str, backbone: "nn.Module", width: int) -> "nn.Module":
        from lungsound.tasks.detection.head import FRAME_STAGES, FrameHead

        return FrameHead(backbone.channels[:FRAME_STAGES], len(self.event_kinds))  # type: ignore[index,arg-type]
