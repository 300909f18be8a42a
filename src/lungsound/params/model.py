"""`model`: the network and where its weights come from."""

from typing import Literal

from pydantic import Field

from lungsound.params.base import PathText, Section


class ModelParams(Section):
    backbone: Literal["resnet18", "resnet34", "resnet50", "resnet101"]
    weights: PathText = Field(min_length=1)
    keep: Literal["all", "first"]
