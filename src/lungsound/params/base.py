"""What every section of params.yaml shares."""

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


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def keyword_or_names(*keywords: str) -> BeforeValidator:
    """Accept one of `keywords`, a list of names, or a single name as a list of one."""

    def parse(value: Any) -> Any:
        if isinstance(value, str):
            return value if value in keywords else [value]
        if isinstance(value, list) and value and all(isinstance(name, str) for name in value):
            return list(dict.fromkeys(value))
        raise ValueError(f"it must be {', '.join(keywords)} or a list of names")

    return BeforeValidator(parse)


Probability = Annotated[float, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
PathText = Annotated[str, BeforeValidator(_number_as_text)]
