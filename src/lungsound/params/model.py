"""`model`: the network and where its weights come from."""

from typing import Annotated, Literal

from pydantic import Field

from lungsound.params.base import Options, PathText, Section, part_among


class ModelParams(Section):
    backbone: Annotated[str, part_among("resnet18", "resnet34", "resnet50", "resnet101")]
    options: Options = {}
    weights: PathText = Field(min_length=1)
    keep: Literal["all", "first"]
