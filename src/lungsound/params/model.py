"""`model`: the network and where its weights come from."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from lungsound.params.base import Options, PathText, Section, part_among

Head = Literal["linear", "svm"]


class Traits(NamedTuple):
    """What can be known of a built-in backbone without building it."""

    has_batchnorm: bool
    publisher: Literal["torchvision", "audioset"] | None = None  # its keyword in model.weights
    takes_waveform: bool = False
    takes_any_length: bool = False


BACKBONE_TRAITS = {
    **{f"resnet{n}": Traits(True, "torchvision", takes_any_length=True) for n in (18, 34, 50, 101)},
    "vgg16": Traits(False, "torchvision"),
    "alexnet": Traits(False, "torchvision"),
    "lightcnn": Traits(True),
    "lungrn": Traits(False),
    "ast": Traits(False),
    "wavegram_cnn14": Traits(True, "audioset", takes_waveform=True),
}


class ModelParams(Section):
    backbone: Annotated[str, part_among(*BACKBONE_TRAITS)]
    options: Options = {}
    weights: PathText = Field(min_length=1)
    dropout: float = Field(0, ge=0, lt=1)
    head: Head = "linear"
    keep: Literal["all", "first"]
