"""Compares the names that users type, such as those of columns, labels and devices."""

import re
import unicodedata
from collections.abc import Iterable

from lungsound.core.errors import InputError, listed


def folded(text: str) -> str:
    """Equal for names that differ only in letter case, spacing or the coding of accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def letters(text: str) -> str:
    """`Start time` and `start_time` are one name."""
    return re.sub(r"[\W_]", "", folded(text))


def natural_order(text: str) -> tuple[str, str]:
    """A sort key by which ch2 comes before ch10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), folded(text)), text


def column_named(columns: Iterable[str], name: str, key: str) -> str:
    columns = list(columns)
    for column in columns:
        if letters(column) == letters(name):
            return column
    raise InputError(f"{key} names {name}, but the columns are {listed(columns, 40)}.")
