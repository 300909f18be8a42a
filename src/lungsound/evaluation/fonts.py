"""Makes a user's text drawable in any script. Matplotlib's own font lacks Chinese, among others."""

import unicodedata
from contextlib import suppress
from functools import cache

import matplotlib
from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from lungsound.core.errors import warn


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
