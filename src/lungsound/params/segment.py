"""`segment`: how items of any length become the network's inputs."""

from typing import Annotated, Literal

from pydantic import Field

from lungsound.params.base import Section, auto_or_within

# Seconds, where the front end and the backbone take any length. Items under half a second are too
# few to fill training batches of their own, so the network would first meet that length in testing.
AUTO_MULTIPLE = 1.0


class SegmentParams(Section):
    seconds: float = Field(ge=0.1, le=120)
    fit: Literal["reflect", "repeat", "zero", "resize"]
    multiple: Annotated[float | Literal["auto"], auto_or_within(0.1, 120)] | None = None
    long: Literal["split", "truncate"]
    overlap: float = Field(ge=0, le=0.9)
    min_tail: float = Field(ge=0)

    @property
    def multiple_seconds(self) -> float | None:
        return AUTO_MULTIPLE if self.multiple == "auto" else self.multiple
