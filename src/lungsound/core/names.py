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
    return re.sub(r"[\W_]", "", folded(text))


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Folded. Signs, digits and capitals part them, as in `startTime_2`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return tuple(re.findall(r"\d+|[^\W\d_]+", folded(spaced)))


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
