"""Reads params.yaml as DVC does, and explains what is wrong with it."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML, YAMLError

from lungsound.core import paths
from lungsound.core.errors import InputError, raise_if_any
from lungsound.core.files import read_json
from lungsound.core.migration import migrated

PARAMS_FILE = Path("params.yaml")
MAX_BYTES, MAX_DEPTH = 1_000_000, 30

Schema = TypeVar("Schema", bound=BaseModel)


def read_mapping(path: Path = PARAMS_FILE, *, keep_comments: bool = False) -> dict[str, Any]:
    """YAML 1.2, in which `1e-05` is a number and `off` is text."""
    if not path.is_file():
        raise InputError(f"there is no {path} here. Run this in the project's root folder.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, which is the limit.")
    yaml = YAML(typ="rt" if keep_comments else "safe", pure=True)
    yaml.preserve_quotes = True
    try:
        values = yaml.load(path.read_text(encoding="utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8. Save it as UTF-8.") from None
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", error)
        raise InputError(f"{path}{place} is not valid YAML: {cause}.") from None
    except (RecursionError, ValueError) as error:  # brackets without end; a date such as 2026-13-01
        raise InputError(f"{path} is not valid YAML: {error}.") from None
    if not isinstance(values, dict):
        remedy = f" Restore it with `git checkout {path}`." if path.name == PARAMS_FILE.name else ""
        raise InputError(f"{path} holds no keys.{remedy}")
    _require_bounded(values, path)
    return values


def _require_bounded(values: Any, path: Path) -> None:
    """With aliases, a few lines can stand for endless values."""
    level, count = [values], 0
    for _ in range(MAX_DEPTH):
        groups = [
            v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)
        ]
        if (count := count + sum(map(len, groups))) > MAX_BYTES:
            break
        if not (level := [value for group in groups for value in group]):
            return
    raise InputError(f"{path} nests or repeats values beyond any use. Check its aliases.")


def read_params(schema: type[Schema], path: Path = PARAMS_FILE) -> Schema:
    return validate(schema, migrated(read_mapping(path)), str(path))


def validate(
    schema: type[Schema], values: dict[str, Any], origin: str, manual: str = "docs/params.md"
) -> Schema:
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        faults = error.errors()
    # A misspelt key is both unknown and missing: say it once.
    meant = {_nearest_key(schema, f["loc"]) for f in faults if f["type"] == "extra_forbidden"}
    faults = [f for f in faults if f["type"] != "missing" or _key(f["loc"]) not in meant]
    opening = f"{origin}: " if origin else ""
    raise_if_any([opening + _explain(schema, fault, manual) for fault in faults])
    raise AssertionError("a failed validation has at least one fault")


def dotted(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value under its key as `-S` spells it. A part's options are one value."""
    for key, value in values.items():
        if isinstance(value, Mapping) and not str(key).endswith("options"):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `dotted`."""
    result: dict[str, Any] = {}
    for key, value in values.items():
        *parents, last = key.split(".")
        reduce(lambda section, name: section.setdefault(name, {}), parents, result)[last] = value
    return result


def settings_that_count() -> dict[str, Any]:
    """Every param that can move a score, by dotted key."""
    values = dotted(migrated(read_mapping()))
    return {key: value for key, value in values if not key.startswith("compute.")}


def _explain(schema: type[BaseModel], fault: ErrorDetails, manual: str) -> str:
    key = _key(fault["loc"])
    if fault["type"] == "extra_forbidden":
        nearest = _nearest_key(schema, fault["loc"])
        return f"unknown key {key}. " + (f"Did you mean {nearest}?" if nearest else "Remove it.")
    if fault["type"] == "missing":
        return f"{key} is missing. Add it; {manual} lists every key."
    if fault["type"] == "model_type":
        return f"{key} must be a section with keys of its own; {manual} lists them."
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    is_section = isinstance(fault["input"], dict) and not key.endswith("options")
    if is_section and fault["type"] == "value_error":
        return f"{cause}."  # a rule between keys, which names them itself
    value = "empty" if fault["input"] is None else f"{fault['input']!r:.80}"
    return f"{key} is {value}, but {cause}."


def _nearest_key(schema: Any, location: Sequence[int | str]) -> str | None:
    *parents, key = location
    for parent in parents:
        if get_origin(schema) is dict:  # `parent` is a name that the user chose
            schema = get_args(schema)[1]
        else:
            schema = schema.model_fields[parent].annotation
        while get_origin(schema) not in (dict, None):  # an optional or annotated section
            schema = get_args(schema)[0]
    matches = difflib.get_close_matches(str(key).lower(), list(schema.model_fields), n=1)
    return _key([*parents, matches[0]]) if matches else None


def _key(location: Sequence[int | str]) -> str:
    return ".".join(map(str, location))


def read_settled(schema: type[Schema]) -> Schema:
    values = dict(dotted(migrated(read_mapping()))) | inherited()
    return validate(schema, nested(values), str(PARAMS_FILE))


def inherited() -> dict[str, Any]:
    """By dotted key, as the download stage left them."""
    return read_json(paths.INHERITED) if paths.INHERITED.exists() else {}
