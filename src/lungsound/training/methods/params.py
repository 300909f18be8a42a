"""`cotuning` and `stochnorm`: the settings of those two methods."""

from typing import Literal

from pydantic import Field

from lungsound.core.schema import Probability, Section


class CotuningParams(Section):
    weight: float = Field(ge=0)
    relationship: Literal["direct", "reverse"]
    temperature: float | None = Field(ge=0.01, le=100)


class StochnormParams(Section):
    p: Probability
    momentum: Probability
