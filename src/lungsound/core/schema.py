"""What every section of params.yaml shares."""

import json
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """Unknown keys and loosely typed values are refused, never guessed at."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Selection(Section):
    """The keys that one stage reads, out of a mapping that holds more."""

    model_config = ConfigDict(extra="ignore")


def range_within(least: float, most: float) -> BeforeValidator:
    """Accept `[low, high]`, from which a value is drawn uniformly."""

    def parse(value: Any) -> tuple[float, float]:
        match value:
            case [int() | float() as low, int() | float() as high] if least <= low <= high <= most:
                return float(low), float(high)
        raise ValueError(f"it must be [low, high], from {least:g} to {most:g}")

    return BeforeValidator(parse)


def auto_or_within(least: float, most: float) -> BeforeValidator:
    """Accept `auto` or a number, with one message for all else."""

    def parse(value: Any) -> Any:
        if value == "auto" or (type(value) in (int, float) and least <= value <= most):
            return value
        raise ValueError(f"it must be auto, or a number from {least:g} to {most:g}")

    return BeforeValidator(parse)


def as_text(value: Any) -> Any:
    """YAML reads the label 0 as a number, and the label true as a truth value."""
    return str(value) if isinstance(value, int | float) else value


def as_names(value: Any) -> list[str]:
    """A list of names, one name, or nothing."""
    values = [] if value is None else value if isinstance(value, list) else [value]
    if not all(isinstance(as_text(name), str) for name in values):
        raise ValueError("it must be a list of names")
    return list(dict.fromkeys(map(as_text, values)))


def keyword_or_names(*keywords: str) -> BeforeValidator:
    """Accept one of `keywords`, a list of names, or a single name as a list of one."""

    def parse(value: Any) -> Any:
        if isinstance(value, str):
            return value if value in keywords else [value]
        if isinstance(value, list) and value:
            return as_names(value)
        raise ValueError(f"it must be {', '.join(keywords)} or a list of names")

    return BeforeValidator(parse)


def _as_options(value: Any) -> Any:
    try:
        if isinstance(value, dict | None):
            return json.loads(json.dumps(value or {}, allow_nan=False))  # as model.json keeps them
    except (TypeError, ValueError):
        pass
    raise ValueError("it must map names to numbers, text or lists, as in {width: 32}")


Options = Annotated[dict[str, Any], BeforeValidator(_as_options)]
Probability = Annotated[float, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
PathText = Annotated[str, BeforeValidator(as_text)]
Names = Annotated[list[str], BeforeValidator(as_names)]
