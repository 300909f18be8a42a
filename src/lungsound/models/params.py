"""`model`: the backbones by name, where the weights come from, and which lengths they take."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from lungsound.core.registry import Part, Registry
from lungsound.core.schema import Options, PathText, Section
from lungsound.features.params import FRONTENDS, FrontendParams, SegmentParams
from lungsound.tasks.params import HEADS, Head


@dataclass(frozen=True)
class BackboneEntry(Part):
    """Its factory may take its `name`, the input's `shape`, `is_frozen` and `hub`.

    It gives a module from pictures to features, whose attribute `width` is their number.
    """

    needs_trial: bool = True
    has_batchnorm: bool = True
    publisher: Literal["torchvision", "audioset"] | None = None  # its keyword in model.weights
    is_on_hub: bool = False  # with torchvision's first weights, as timm/NAME.tv_in1k
    takes_waveform: bool | None = False  # None where it is unknown
    takes_any_length: bool = False
    takes_grey: bool = False  # pictures with no axis of channels
    gives_maps: bool = False  # by `maps`, `channels` and `pool`, as detection needs


HUB = "hub"
_RESNET = BackboneEntry(
    "resnet:ResNet",
    needs_trial=False,
    publisher="torchvision",
    is_on_hub=True,
    takes_any_length=True,
    takes_grey=True,
    gives_maps=True,
)
BACKBONES = Registry(
    "model.backbone",
    "model.options",
    "lungsound.nn.backbones",
    {
        **{f"resnet{depth}": _RESNET for depth in (18, 34, 50, 101)},
        "compact": BackboneEntry(
            "compact:Compact",
            needs_trial=False,
            takes_any_length=True,
            takes_grey=True,
            gives_maps=True,
        ),
        "vgg16": BackboneEntry(
            "vgg:DenseTopped", has_batchnorm=False, publisher="torchvision", is_on_hub=True
        ),
        "alexnet": BackboneEntry("vgg:DenseTopped", has_batchnorm=False, publisher="torchvision"),
        "lightcnn": BackboneEntry("lightcnn:LightCnn"),
        "lungrn": BackboneEntry("lungrn:LungRn", has_batchnorm=False),
        "ast": BackboneEntry("ast:Ast", has_batchnorm=False),
        "wavegram_cnn14": BackboneEntry(
            "wavegram:WavegramCnn14", publisher="audioset", takes_waveform=True
        ),
        HUB: BackboneEntry("hub:Hub", takes_waveform=None, takes_any_length=True, takes_grey=True),
    },
    custom=BackboneEntry("", takes_waveform=None),
    public_facts=("shape",),
)


class ModelParams(Section):
    backbone: Annotated[str, BACKBONES]
    options: Options
    weights: PathText = Field(min_length=1)
    adapt: bool
    freeze: float = Field(ge=0, le=1)
    dropout: float = Field(ge=0, lt=1)
    head: Head
    keep: Literal["all", "first", "refit"]

    @property
    def is_probed(self) -> bool:
        """Whether the head learns from features that are computed once."""
        return not HEADS[self.head].trains_backbone or (self.backbone == HUB and self.freeze == 1)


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
