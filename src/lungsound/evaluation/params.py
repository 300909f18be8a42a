"""`evaluate`: how the interval is drawn."""

from typing import ClassVar

from pydantic import Field

from lungsound.core.schema import Section, Seed


class EvaluateParams(Section):
    resamples: int = Field(ge=100, le=100_000)
    seed: Seed

    made_up_weight: ClassVar[float] = 0.5  # of a real patient's
