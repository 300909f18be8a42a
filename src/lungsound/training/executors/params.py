"""`compute`: where jobs run. No stage lists it in dvc.yaml, so changing it reruns nothing."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from lungsound.core.schema import Section

MAX_WORKERS = 256


def _count_or_gpus(value: Any) -> Any:
    if value != "gpus" and not (type(value) is int and 1 <= value <= MAX_WORKERS):
        raise ValueError(f"it must be gpus, or a number from 1 to {MAX_WORKERS}")
    return value


def _address(text: str) -> str:
    match = re.fullmatch(r"(?:\w+://)?(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})/?", text)
    if not match or not 0 < int(match[1]) < 2**16:
        raise ValueError("it must be empty, or an address such as tcp://login-node:8786")
    return text.removesuffix("/")


class ComputeParams(Section):
    device: Literal["auto", "cpu", "cuda", "mps"]
    threads: int | None = Field(ge=1, le=1024)
    workers: Annotated[int | Literal["gpus"], BeforeValidator(_count_or_gpus)]
    scheduler: Annotated[str, AfterValidator(_address)] | None
    checkpoints_gb: float = Field(ge=0, le=1e6)
