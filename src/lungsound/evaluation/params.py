"""`evaluate`: how the interval is drawn."""

from pydantic import Field

from lungsound.core.schema import Section, Seed


class EvaluateParams(Section):
    resamples: int = Field(ge=100, le=100_000)
    seed: Seed
