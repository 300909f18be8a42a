"""`data` and `demo`: which corpus, where it is, and which of its items count."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from lungsound.core.schema import Names, PathText, Section, Seed, as_text
from lungsound.corpora.also import checked_entries
from lungsound.corpora.patterns import checked_pattern
from lungsound.corpora.registry import CORPORA
from lungsound.corpora.rules import Rule, rules_like


def _is_condition(rule: Rule) -> bool:
    if rule.relation in ("=", "!="):
        return bool(rule.values)
    return bool(re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)", "|".join(rule.values)))


def _is_column_rule(rule: Rule) -> bool:
    return rule.relation == "=" and (
        len(rule.values) < 2 or rule.name.lower() in ("ignore", "keep")
    )


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise ValueError("it must be an encoding such as cp1250, cp1251, cp1254 or gbk") from None
    return name


class DataParams(Section):
    name: Annotated[str, CORPORA]
    path: PathText | None
    also: Annotated[list[str], BeforeValidator(checked_entries)]
    corrections: PathText | None
    audio: PathText | None
    normal: Annotated[str, BeforeValidator(as_text)] | None
    columns: Annotated[
        list[str],
        rules_like("['label = GOLD stage']", _is_column_rule),
    ]
    pattern: Annotated[str, AfterValidator(checked_pattern)] | None
    encoding: Annotated[PathText, AfterValidator(_known_encoding)] | None
    faults: Literal["stop", "skip"]
    keep: Annotated[list[str], rules_like("['age >= 18', 'device = A | B']", _is_condition)]
    drop: Names
    merge: Annotated[
        list[str],
        rules_like("['severe = COPD3 | COPD4']", lambda r: r.relation == "=" and bool(r.values)),
    ]


class DemoParams(Section):
    patients: int = Field(ge=10, le=5000)
    seed: Seed
