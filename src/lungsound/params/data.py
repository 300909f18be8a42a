"""`data` and `demo`: which corpus, and where it is."""

from typing import Literal

from pydantic import Field

from lungsound.params.base import PathText, Section, Seed


class DataParams(Section):
    name: Literal["demo", "icbhi"]
    path: PathText | None


class DemoParams(Section):
    patients: int = Field(ge=10, le=5000)
    seed: Seed
