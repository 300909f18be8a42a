"""`method`, `cotuning` and `stochnorm`: how pretrained knowledge is carried over."""

from typing import Literal

from pydantic import Field

from lungsound.params.base import Probability, Section

Method = Literal["vanilla", "cotuning", "stochnorm", "cotuning_stochnorm"]


def uses(method: Method, part: Literal["cotuning", "stochnorm"]) -> bool:
    return part in method.split("_")


class CotuningParams(Section):
    weight: float = Field(ge=0)
    relationship: Literal["direct", "reverse"]
    temperature: float | None = Field(ge=0.01, le=100)


class StochnormParams(Section):
    p: Probability
    momentum: Probability
