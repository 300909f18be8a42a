"""Params that are short sentences, such as `age >= 18`.

They are text and not mappings, because `dvc exp run -S` merges a mapping into the one before it.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from pydantic import BeforeValidator

from lungsound.core.schema import as_names

_RULE = re.compile(r"([^<>=!]+?)\s*(<=|>=|!=|==|=|<|>)([^<>=]*)")


class Rule(NamedTuple):
    name: str
    relation: str
    values: list[str]


def parse_rule(text: str) -> Rule:
    if not (match := _RULE.fullmatch(text.strip())):
        raise ValueError(f"{text!r} is no rule")
    values = [value.strip() for value in match[3].split("|") if value.strip()]
    return Rule(match[1], "=" if match[2] == "==" else match[2], values)


def rules_like(example: str, is_sound: Callable[[Rule], bool]) -> BeforeValidator:
    """Accept one rule, a list of them, or nothing."""

    def parse(value: Any) -> list[str]:
        try:
            if all(is_sound(parse_rule(text)) for text in as_names(value)):
                return as_names(value)
        except ValueError:
            pass
        raise ValueError(f"it must be a list of rules such as {example}")

    return BeforeValidator(parse)
