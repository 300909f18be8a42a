"""What cannot combine with `task: detection`, which needs every frame to keep its time."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from lungsound.core.custom import is_custom
from lungsound.features.frontends.registry import FRONTENDS
from lungsound.models.backbones.registry import BACKBONES
from lungsound.models.blueprint import HOPS_IN_A_FRAME

if TYPE_CHECKING:
    from lungsound.params.whole import WholeParams

LONGEST_FRAME = 0.064  # seconds


def detection_conflicts(params: "WholeParams") -> Iterator[str]:
    frontend, segment, train = params.frontend, params.segment, params.train
    longest_hop = int(LONGEST_FRAME * params.audio.rate / HOPS_IN_A_FRAME)
    remedies = {
        "model.backbone=resnet18": not BACKBONES[params.model.backbone].gives_maps,
        "model.head=linear": params.model.head != "linear",
        "frontend.name=logmel": not FRONTENDS[frontend.name].takes_any_length,
        f"frontend.hop={longest_hop}": frontend.hop > longest_hop,
        "frontend.size=null": frontend.size,
        "frontend.scale=1": frontend.scale > 1,
        "segment.fit=reflect": segment.fit == "resize",
        "segment.long=split": segment.long == "truncate",
        "augment.crop.probability=0": params.augment.crop.probability,
        "train.loss=cross_entropy": is_custom(train.loss),
        "train.loss_options=null": train.loss_options,
    }
    if params.decision.calibrate and not params.split.validation_share(train):
        yield "decision.calibrate needs validation patients. Set split.validation=0.2"
    if needed := [remedy for remedy, applies in remedies.items() if applies]:
        yield (
            f"task detection answers for frames of up to {1000 * LONGEST_FRAME:g} ms, with a head "
            f"and loss of its own. Run `lungsound use detector`, or set {', '.join(needed)}"
        )
