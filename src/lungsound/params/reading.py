"""Reads params.yaml as DVC does, and explains what is wrong with it."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML, YAMLError

from lungsound.errors import InputError, raise_if_any

PARAMS_FILE = Path("params.yaml")
MAX_BYTES = 1_000_000

Schema = TypeVar("Schema", bound=BaseModel)


def read_mapping(path: Path = PARAMS_FILE, *, keep_comments: bool = False) -> dict[str, Any]:
    """YAML 1.2, in which `1e-05` is a number and `off` is text."""
    if not path.is_file():
        raise InputError(f"there is no {path} here. Run this in the project's root folder.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, so it is no params file.")
    yaml = YAML(typ="rt" if keep_comments else "safe", pure=True)
    yaml.preserve_quotes = True
    try:
        values = yaml.load(path.read_text(encoding="utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8, which DVC needs. Save it as UTF-8.") from None
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", error)
        raise InputError(f"{path}{place} is not valid YAML: {cause}.") from None
    if not isinstance(values, dict):
        raise InputError(f"{path} holds no keys. Restore it with `git checkout {path}`.")
    return values


def read_params(schema: type[Schema], path: Path = PARAMS_FILE) -> Schema:
    return validate(schema, read_mapping(path), str(path))


def validate(schema: type[Schema], values: dict[str, Any], origin: str) -> Schema:
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        faults = error.errors()
    # A misspelt key is both unknown and missing: say it once.
    meant = {_nearest_key(schema, f["loc"]) for f in faults if f["type"] == "extra_forbidden"}
    faults = [f for f in faults if f["type"] != "missing" or _key(f["loc"]) not in meant]
    raise_if_any([f"{origin}: {_explain(schema, fault)}" for fault in faults])
    raise AssertionError("a failed validation has at least one fault")


def dotted(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value under its key as `-S` spells it. A part's options are one value."""
    for key, value in values.items():
        if isinstance(value, Mapping) and not str(key).endswith("options"):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def settings_that_count() -> dict[str, Any]:
    """Every param that can move a score, by dotted key."""
    return {key: value for key, value in dotted(read_mapping()) if not key.startswith("compute.")}


def _explain(schema: type[BaseModel], fault: ErrorDetails) -> str:
    key = _key(fault["loc"])
    if fault["type"] == "extra_forbidden":
        nearest = _nearest_key(schema, fault["loc"])
        return f"unknown key {key}. " + (f"Did you mean {nearest}?" if nearest else "Remove it.")
    if fault["type"] == "missing":
        return f"{key} is missing. Add it; docs/params.md lists every key."
    if fault["type"] == "model_type":
        return f"{key} must be a section with keys of its own; docs/params.md lists them."
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    is_section = isinstance(fault["input"], dict) and not key.endswith("options")
    if is_section and fault["type"] == "value_error":
        return f"{cause}."  # a rule between keys, which names them itself
    value = "empty" if fault["input"] is None else f"{fault['input']!r:.80}"
    return f"{key} is {value}, but {cause}."


def _nearest_key(schema: Any, location: Sequence[int | str]) -> str | None:
    *parents, key = location
    for parent in parents:
        schema = schema.model_fields[parent].annotation
    matches = difflib.get_close_matches(str(key).lower(), list(schema.model_fields), n=1)
    return _key([*parents, matches[0]]) if matches else None


def _key(location: Sequence[int | str]) -> str:
    return ".".join(map(str, location))
