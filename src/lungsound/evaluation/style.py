"""What all figures share."""

import re

import matplotlib

from lungsound.evaluation.fonts import drawable

# Okabe and Ito's colours, which stay apart under colour blindness.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
matplotlib.rcParams["text.parse_math"] = False  # a user's label is text, also with a $ in it


def short(name: str) -> str:
    """A legend would pass over a name that starts with _, but for the invisible sign before it."""
    name = re.sub("^_", "\N{ZERO WIDTH SPACE}_", drawable(name))
    return name if len(name) <= 24 else f"{name[:23]}\N{HORIZONTAL ELLIPSIS}"


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]
