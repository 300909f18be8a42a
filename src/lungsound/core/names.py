"""Compares the names that users type, such as those of columns, labels and devices."""

import itertools
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from lungsound.core.errors import InputError, listed


def folded(text: str) -> str:
    """Equal for names that differ only in letter case, spacing or the coding of accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def letters(text: str) -> str:
    """`Start time` and `start_time` are one name."""
    return "".join(run for run in runs(folded(text)) if not is_sign(run))


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Folded. Signs, digits and capitals part them, as in `startTime_2`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return tuple(run for run in runs(folded(spaced)) if not is_sign(run))


@lru_cache(maxsize=4096)
def runs(text: str) -> tuple[str, ...]:
    """Its numbers, its words and each other sign. In many scripts a vowel is a combining mark,
    which regular expressions take for a sign.
    """
    found: list[str] = []
    for kind, group in itertools.groupby(text, _kind_of):
        run = "".join(group)
        found += [run] if kind else run
    return tuple(found)


def is_sign(run: str) -> bool:
    return not _kind_of(run[0])


def _kind_of(character: str) -> str:
    if character.isdecimal():
        return "digit"
    return "letter" if unicodedata.category(character)[0] in "LMN" else ""


def id_key(text: str) -> str:
    """Equal for ids that differ only in case and leading zeros. 1.01 has no leading zero."""
    return re.sub(r"(?<!\d)(?<!\d[.,])0+(?=\d)", "", unicodedata.normalize("NFC", text).lower())


def natural_order(text: str) -> tuple[str, str]:
    """A sort key by which ch2 comes before ch10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), folded(text)), text


def column_named(columns: Iterable[str], name: str, key: str) -> str:
    columns = list(columns)
    for column in columns:
        if letters(column) == letters(name):
            return column
    raise InputError(f"{key} names {name}, but the columns are {listed(columns, 40)}.")


def shared_parts(paths: Iterable[tuple[str, ...]]) -> int:
    """How many leading parts all have in common."""
    levels = zip(*paths, strict=False)
    return len(list(itertools.takewhile(lambda parts: len(set(parts)) == 1, levels)))
