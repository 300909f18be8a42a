"""`data` and `demo`: which corpus, where it is, and which of its items count.

A message says what was found and which setting exists. It never fills in a guess, and so holds
none of a user's text.

They are text and not mappings, because `dvc exp run -S` merges a mapping into the one before it.
"""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from lungsound.core.items import UNLABELLED
from lungsound.core.schema import Names, PathText, Section, Seed, as_names, as_text
from lungsound.corpora.registry import CORPORA
from lungsound.tables.patterns import checked_pattern

COLUMNS = """-S "data.columns=['label = HEADING', 'start (ms) = HEADING', 'split =']\""""
CHOOSING_COLUMNS = (
    f"data.columns chooses a column, gives its unit or does without it, as in {COLUMNS}"
)


def setting(key: str, value: str) -> str:
    """In double quotes, which every shell takes off."""
    return f"""-S "data.{key}='{value}'\""""


_RULE = re.compile(r"([^<>=!]+?)\s*(<=|>=|!=|==|=|<|>)([^<>=]*)")


class Clause(NamedTuple):
    name: str
    relation: str
    values: list[str]


def parse_clause(text: str) -> Clause:
    if not (match := _RULE.fullmatch(text.strip())):
        raise ValueError(f"{text!r} is no rule")
    values = [value.strip() for value in match[3].split("|") if value.strip()]
    return Clause(match[1], "=" if match[2] == "==" else match[2], values)


def clauses_like(example: str, is_sound: Callable[[Clause], bool]) -> BeforeValidator:
    """Accept one rule, a list of them, or nothing."""

    def parse(value: Any) -> list[str]:
        try:
            if all(is_sound(parse_clause(text)) for text in as_names(value)):
                return as_names(value)
        except ValueError:
            pass
        raise ValueError(f"it must be a list of rules such as {example}")

    return BeforeValidator(parse)


MAX_ENTRIES = 20


class ExtraCorpus(NamedTuple):
    name: str  # a corpus, or UNLABELLED
    path: str | None  # of the demo, its seed
    device: str = ""  # of unlabelled recordings


def parse_entry(text: str) -> ExtraCorpus:
    kind, _, path = (part.strip() for part in text.partition("="))
    name, _, device = kind.partition(" ")
    name = name.lower().replace("unlabeled", UNLABELLED)
    if name not in (*CORPORA.parts, UNLABELLED) or (device and name != UNLABELLED):
        raise ValueError(
            f"each entry must be NAME = PATH, as in ['sprsound = ../SPRSound'], where NAME is "
            f"{', '.join(CORPORA.parts)} or {UNLABELLED}"
        )
    if not path and (name == UNLABELLED or CORPORA[name].needs_path):
        raise ValueError(f"{name} needs its place, as in ['{name} = PATH']")
    if name != UNLABELLED and CORPORA[name].is_generated and not _is_seed(path):
        raise ValueError(f"{name} needs a seed in place of a path, as in ['{name} = 1']")
    return ExtraCorpus(name, path or None, device.strip())


def checked_entries(value: Any) -> list[str]:
    """Repeats are kept, so that they can be refused."""
    texts = [
        text
        for entry in (value if isinstance(value, list) else [value])
        for text in as_names(entry)
    ]
    if len([parse_entry(text) for text in texts]) > MAX_ENTRIES:
        raise ValueError(f"it may have up to {MAX_ENTRIES} entries")
    return texts


def _is_seed(text: str) -> bool:
    return text.isdecimal() and len(text) < 10


def _is_condition(rule: Clause) -> bool:
    if rule.relation in ("=", "!="):
        return bool(rule.values)
    return bool(re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)", "|".join(rule.values)))


def _is_column_rule(rule: Clause) -> bool:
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
    year: int | None = Field(ge=2022, le=2025)
    corrections: PathText | None
    audio: PathText | None
    normal: Annotated[str, BeforeValidator(as_text)] | None
    columns: Annotated[
        list[str],
        clauses_like("['label = GOLD stage']", _is_column_rule),
    ]
    pattern: Annotated[str, AfterValidator(checked_pattern)] | None
    encoding: Annotated[PathText, AfterValidator(_known_encoding)] | None
    faults: Literal["stop", "skip"]
    keep: Annotated[list[str], clauses_like("['age >= 18', 'device = A | B']", _is_condition)]
    drop: Names
    merge: Annotated[
        list[str],
        clauses_like("['severe = COPD3 | COPD4']", lambda r: r.relation == "=" and bool(r.values)),
    ]


class DemoParams(Section):
    patients: int = Field(ge=10, le=5000)
    seed: Seed
