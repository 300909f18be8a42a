"""What all figures share: a style, fonts for a user's text in any script, and their files."""

import io
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from lungsound.core.errors import warn
from lungsound.core.files import write_bytes, write_text


def drawable(text: str) -> str:
    """Letters that no installed font has are spelt in Latin ones."""
    return "".join(c if c.isascii() else _drawable(c) for c in unicodedata.normalize("NFC", text))


def set_fonts(figure: Figure) -> None:
    """Just before saving, since `drawable` may have added a font after a text was made."""
    for text in figure.findobj(Text):
        text.set_text(drawable(text.get_text()))
    for text in figure.findobj(Text):
        text.set_fontfamily(matplotlib.rcParams["font.family"])


@cache
def _drawable(letter: str) -> str:
    families = matplotlib.rcParams["font.family"]
    in_use = [
        font_manager.findfont(font_manager.FontProperties(family=[name])) for name in families
    ]
    if any(font_manager.get_font(path).get_char_index(ord(letter)) for path in in_use):
        return letter
    for path in _installed():
        with suppress(OSError, RuntimeError, NotImplementedError):  # no font that it can use
            if (font := FT2Font(path)).scalable and font.get_char_index(ord(letter)):
                font_manager.fontManager.addfont(path)  # its own list may be older than the font
                matplotlib.rcParams["font.family"] = [*families, font.family_name]
                return letter
    _warn_once()
    return anyascii(letter)


@cache
def _installed() -> list[str]:
    """Plain sans-serif ones first. Emoji are bitmaps, and a last resort has only boxes."""
    paths = [
        p
        for p in font_manager.findSystemFonts()
        if "emoji" not in p.lower() and "lastresort" not in p.lower()
    ]
    return sorted(paths, key=lambda p: ("sans" not in p.lower(), "regular" not in p.lower(), p))


@cache
def _warn_once() -> None:
    warn(
        "no installed font has all the letters of your labels or names, so the figures spell them "
        "in Latin letters. Install one that has them, such as Noto Sans CJK for Chinese."
    )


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


DPI = 200
_LETTERS_PER_INCH, _LINE_INCHES = 19, 0.115  # of the footer
_TIMELESS: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Plot(NamedTuple):
    figure: Figure
    title: str
    explanation: str = ""
    is_telling: bool = True  # if not, it is in neither the report nor the paper


def save_plot(
    plot: Plot, png: Path, paper: Path | None, marks: list[str], caption: str, footer: str
) -> bytes:
    """The `marks` are in every format, and `footer` in the PNG, which it returns."""
    figure = plot.figure
    width, height = figure.get_size_inches()
    if marks:
        figure.suptitle(_wrapped("; ".join(marks), width * 0.85), fontsize=7, color="#a33600")
    set_fonts(figure)
    figure.draw_without_rendering()
    figure.set_layout_engine(None)  # once is enough, and it is most of the cost
    for legend in figure.legends:  # or it would follow the PNG's larger page
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    if paper and plot.is_telling:
        for kind, metadata in _TIMELESS.items():
            write_bytes(
                paper / f"{png.stem}.{kind}", _saved(figure, format=kind, metadata=metadata)
            )
        write_text(paper / f"{png.stem}.txt", f"{caption}\n")
    title, footer = _wrapped(plot.title, width * 0.7), _wrapped(footer, width)
    figure.text(0.5, 1, title, ha="center", va="bottom", fontsize=8.5)
    figure.text(0.5, 0, footer, ha="center", va="top", fontsize=6.3, color="#555555")
    set_fonts(figure)
    above, below = (_LINE_INCHES * (1.5 + text.count("\n")) for text in (title, footer))
    page = Bbox([[0, -below], [width, height + 1.3 * above]])
    content = _saved(figure, format="png", bbox_inches=page, metadata={"Software": None})
    write_bytes(png, content)
    return content


def _saved(figure: Figure, **options: Any) -> bytes:
    figure.savefig(file := io.BytesIO(), dpi=DPI, **options)
    return file.getvalue()


def _wrapped(text: str, inches: float) -> str:
    return textwrap.fill(text, round(inches * _LETTERS_PER_INCH))
