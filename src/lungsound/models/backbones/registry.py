"""The backbones by name."""

from dataclasses import dataclass
from typing import Literal

from lungsound.core.registry import Part, Registry


@dataclass(frozen=True)
class BackboneEntry(Part):
    """Its factory may take its `name`, the input's `shape`, and `is_frozen`.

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
    __package__,
    {
        **{f"resnet{depth}": _RESNET for depth in (18, 34, 50, 101)},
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
    },
    custom=BackboneEntry("", takes_waveform=None),
    public_facts=("shape",),
)
