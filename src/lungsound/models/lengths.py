"""Whether a network's inputs may vary in length, which its front end and backbone must allow."""

from lungsound.features.frontends.registry import FRONTENDS
from lungsound.features.params import FrontendParams, SegmentParams
from lungsound.models.backbones.registry import BACKBONES


def settled_segment(
    segment: SegmentParams, frontend: FrontendParams, backbone: str
) -> SegmentParams:
    """With `multiple: auto` made a number or nothing. A user's own backbone gets one length."""
    if segment.multiple != "auto":
        return segment
    varies = backbone in BACKBONES.parts and not part_of_one_length(segment, frontend, backbone)
    return segment.model_copy(update={"multiple": segment.multiple_seconds if varies else None})


def part_of_one_length(
    segment: SegmentParams, frontend: FrontendParams, backbone: str
) -> str | None:
    """A part that is known to need inputs of one length, if there is any."""
    built_in = BACKBONES.parts.get(backbone)
    needs_one_length = {
        "segment.fit resize": segment.fit == "resize",
        "frontend.size": frontend.size,
        f"frontend.name {frontend.name}": not FRONTENDS[frontend.name].takes_any_length,
        f"model.backbone {backbone}": built_in and not built_in.takes_any_length,
    }
    return next(filter(needs_one_length.get, needs_one_length), None)
