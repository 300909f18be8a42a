"""What each format's parser gives."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class UnreadableError(ValueError):
    """Of a file that is whole, but does not say what it means. The message has the remedy."""


class Mark(NamedTuple):
    """A labelled stretch. Its cells are text, under the headings that a table would have."""

    number: int  # for messages
    cells: dict[str, str]


class Marks(NamedTuple):
    tool: str
    counted_in: str  # what a mark's number counts, such as lines
    marks: list[Mark]
    warnings: Sequence[str] = ()


def numbered(rows: Iterable[dict[str, str]]) -> list[Mark]:
    return [Mark(number, cells) for number, cells in enumerate(rows, 1)]
