"""`compute`: where jobs run. No stage lists it in dvc.yaml, so changing it reruns nothing."""

from typing import Literal

from pydantic import Field

from lungsound.params.base import Section


class ComputeParams(Section):
    device: Literal["auto", "cpu", "cuda", "mps"]
    threads: int | None = Field(ge=1, le=1024)
