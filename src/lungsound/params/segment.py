"""`segment`: how items of any length become the network's inputs."""

from typing import Literal

from pydantic import Field

from lungsound.params.base import Section


class SegmentParams(Section):
    seconds: float = Field(ge=0.1, le=120)
    fit: Literal["reflect", "repeat", "zero", "resize"]
    multiple: float | None = Field(None, ge=0.1, le=120)
    long: Literal["split", "truncate"]
    overlap: float = Field(ge=0, le=0.9)
    min_tail: float = Field(ge=0)
