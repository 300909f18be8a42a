"""`model`: the network and where its weights come from."""

from typing import Annotated, Literal

from pydantic import Field

from lungsound.core.schema import Options, PathText, Section
from lungsound.models.backbones.registry import BACKBONES
from lungsound.tasks.params import Head


class ModelParams(Section):
    backbone: Annotated[str, BACKBONES]
    options: Options
    weights: PathText = Field(min_length=1)
    adapt: bool
    freeze: float = Field(ge=0, le=1)
    dropout: float = Field(ge=0, lt=1)
    head: Head
    keep: Literal["all", "first", "refit"]
