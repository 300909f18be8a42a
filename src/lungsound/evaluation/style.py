"""What all figures share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib

from lungsound.evaluation.fonts import drawable

# Okabe and Ito's colours, which stay apart under colour blindness.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
matplotlib.rcParams["text.parse_math"] = False  # a user's label is text, also with a $ in it
ONE_COLUMN, TWO_COLUMNS = 3.5, 7.2  # inches: 89 and 183 mm
_JOURNAL: dict[Any, Any] = {
    "font.size": 8, "axes.titlesize": 8, "legend.fontsize": 7, "legend.frameon": False,
    "xtick.labelsize": 7, "ytick.labelsize": 7, "lines.linewidth": 1.2, "lines.markersize": 4,
    "axes.linewidth": 0.6,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none", "svg.hashsalt": "lungsound",
}  # fmt: skip


@contextmanager
def journal_style() -> Iterator[None]:
    """Round both drawing and saving. `rc_context` would also undo the fonts found meanwhile."""
    before = {key: matplotlib.rcParams[key] for key in _JOURNAL}
    matplotlib.rcParams.update(_JOURNAL)
    try:
        yield
    finally:
        matplotlib.rcParams.update(before)


def short(name: str) -> str:
    """A legend would pass over a name that starts with _, but for the invisible sign before it."""
    name = re.sub("^_", "\N{ZERO WIDTH SPACE}_", drawable(name))
    return name if len(name) <= 24 else f"{name[:23]}\N{HORIZONTAL ELLIPSIS}"


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]
