"""`calibration`: spectrum correction between recording devices."""

from typing import Annotated, Literal

from pydantic import Field

from lungsound.core.schema import Section, keyword_or_names


class CalibrationParams(Section):
    reference: Annotated[Literal["none", "all"] | list[str], keyword_or_names("none", "all")]
    max_gain_db: float = Field(gt=0, le=120)
    smoothing_hz: float = Field(ge=0, le=10_000)
    shrinkage: float = Field(ge=0, le=10_000)
