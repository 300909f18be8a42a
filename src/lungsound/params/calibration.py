"""`calibration`: spectrum correction between recording devices."""

from typing import Annotated, Literal

from pydantic import Field

from lungsound.params.base import Section, keyword_or_names


class CalibrationParams(Section):
    reference: Annotated[Literal["none", "all"] | list[str], keyword_or_names("none", "all")]
    max_gain_db: float = Field(gt=0, le=120)
