"""One figure as a PNG that explains itself, and as SVG and PDF for a paper."""

import io
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from lungsound.core.files import write_bytes, write_text
from lungsound.evaluation.fonts import set_fonts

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
