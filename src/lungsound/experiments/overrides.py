"""`-S key=value`: reading it, applying it to params, and spelling it for DVC."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from lungsound.core.errors import InputError
from lungsound.core.params_file import dotted
from lungsound.core.paths import user_path

_FLAG = re.compile(r"(?:(?P<arms>[^=]+):)?\+{0,2}(?P<key>\w+(?:\.\w+)*)=(?P<value>.*)", re.DOTALL)
_OPTION = re.compile(r"(.*?options)\.(.+)")
_PLAIN_TEXT = re.compile(r"(?!(null|true|false|inf|nan)$)[a-z_][\w./-]*", re.ASCII | re.IGNORECASE)


class Override(NamedTuple):
    arms: str | None  # a pattern of their names; None for all
    key: str
    value: Any


def parse_override(text: str) -> Override:
    if not (match := _FLAG.fullmatch(text)):
        raise InputError(f"-S {text}: write KEY=VALUE, as in train.epochs=2, or ARM:KEY=VALUE.")
    arms = None if match["arms"] == "params.yaml" else match["arms"]
    return Override(arms, match["key"], _value_of(match["value"], text))


def parse_changes(texts: Iterable[str]) -> dict[str, Any]:
    """By dotted key, for a command that has no arms."""
    changes: dict[str, Any] = {}
    for text in texts:
        if (override := parse_override(text)).arms:
            raise InputError(f"-S {text}: write KEY=VALUE, as in data.name=icbhi.")
        changes = overlaid(changes, {override.key: override.value})
    return changes


def _value_of(text: str, flag: str) -> Any:
    """By Hydra's grammar, as DVC reads it, except that a path needs no inner quotes."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        (parsed,) = OverridesParser.create().parse_overrides([f"key={text}"])
    except HydraException:
        if text.lstrip().startswith(("[", "{", "'", '"')):
            raise InputError(
                f"-S {flag}: check its brackets, and quote text inside them."
            ) from None
        return text
    if parsed.is_sweep_override():
        raise InputError(f"-S {flag} gives several values. Put a list in brackets, or add arms.")
    return parsed.value() if text.strip() else None


def overlaid(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` may be nested or dotted. `model.options.width` leaves the other options."""
    result = dict(values)
    for key, value in dotted(changes):
        if option := _OPTION.fullmatch(key):
            others = result.get(option[1])
            key, value = (
                option[1],
                {**(others if isinstance(others, dict) else {}), option[2]: value},
            )
        result = {old: kept for old, kept in result.items() if not _is_nested(old, key)}
        result[key] = value
    return result


def _is_nested(one: str, other: str) -> bool:
    return one.startswith(f"{other}.") or other.startswith(f"{one}.")


def for_dvc(changes: Mapping[str, Any]) -> Iterator[str]:
    for key, value in changes.items():
        if isinstance(value, dict | list):  # or DVC would merge it with the old one
            yield f"--set-param=++{key}=null"
        yield f"--set-param=++{key}={spelt(value)}".replace("${", r"\${")


def as_flags(values: Mapping[str, Any]) -> str:
    """For a user to paste into a shell."""
    return " ".join(f"-S {shlex.quote(f'{key}={spelt(value)}')}" for key, value in values.items())


def without_paths(flag: str) -> str:
    """For a caption, which others will read."""
    setting, _, value = flag.partition("=")
    if setting.endswith("data.also"):
        return f"{setting}=" + re.sub(r"(=\s*+)(?!\d+\b)[^'\",\]]+", r"\1PATH", value)
    is_local = setting.endswith("weights") and user_path(value.strip("'\"")).exists()
    is_path = setting.endswith(("data.path", "data.audio", "data.corrections")) and value != "null"
    return f"{setting}=PATH" if is_path or is_local else flag


def spelt(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(map(spelt, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{spelt(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, str) and not _PLAIN_TEXT.fullmatch(value):
        escaped = re.sub(r"(\\+)(?='|\Z)", r"\1\1", value).replace("'", r"\'")
        return f"'{escaped}'"
    return "null" if value is None else str(value)
