"""A channel's spectrogram, probabilities over time, and events, as one figure."""

import textwrap
from collections.abc import Sequence
from typing import BinaryIO

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from lungsound.evaluation.plotting import set_fonts, short
from lungsound.features.spectra import band_edges
from lungsound.models.description import Description
from lungsound.pages.media import shades
from lungsound.prediction.drawing import bars_of, class_colours, curves_of, legend_of
from lungsound.prediction.labeller import Labelled

LEFT, RIGHT = 0.065, 0.84  # of the time axis, as shares of the width
WIDTH, CHANNEL_HEIGHT, LINE_HEIGHT = 11, 4.4, 0.17  # inches
MOST_COLUMNS = 1200


def draw(results: Sequence[Labelled], model: Description, notes: Sequence[str] = ()) -> Figure:
    """Channels one above the other, and `notes` under them."""
    lines = [line for note in notes for line in textwrap.wrap(note, 170)]
    footer = LINE_HEIGHT * len(lines) + 0.1
    height = CHANNEL_HEIGHT * len(results) + footer
    figure = Figure(figsize=(WIDTH, height))
    for n, result in enumerate(results):
        top = height - n * CHANNEL_HEIGHT
        grid = figure.add_gridspec(
            3, 1, height_ratios=(6, 4, 1), hspace=0.1, left=LEFT, right=RIGHT,
            top=(top - 0.35) / height, bottom=(top - CHANNEL_HEIGHT + 0.5) / height,
        )  # fmt: skip
        _draw_channel(list(grid.subplots(sharex=True, squeeze=False)[:, 0]), result, model)
    figure.text(LEFT, 0.08 / height, "\n".join(lines), fontsize=8, color="#444444", va="bottom")
    return figure


def save(figure: Figure, file: BinaryIO, kind: str) -> None:
    set_fonts(figure)
    figure.savefig(file, format=kind, dpi=110)


def _draw_channel(panels: list[Axes], result: Labelled, model: Description) -> None:
    sound, shares, strip = panels
    buffer, colours = result.buffer, class_colours(model)
    band = band_edges(model.frontend, model.audio)
    sound.imshow(
        shades(buffer, buffer.rate, band, MOST_COLUMNS), "magma", origin="lower", aspect="auto",
        extent=(0, buffer.seconds, *band), vmin=0, vmax=1,
    )  # fmt: skip
    sound.set(ylabel="Hz", xlim=(0, buffer.seconds))
    title = result.short_title
    sound.set_title(title if len(title) < 100 else f"...{title[-97:]}", fontsize=10, loc="left")

    for name, points in curves_of(result).items():
        shares.plot(*points.T, color=colours[name], lw=1.8)
    shares.set(ylabel="probability", ylim=(-0.04, 1.04), yticks=(0, 0.5, 1))
    shares.grid(alpha=0.25)

    bars = list(bars_of(result))
    corners = [[(a, y), (b, y), (b, y + down), (a, y + down)] for _, a, b, y, down in bars]
    fills, width = [colours[bar[0]] for bar in bars], 0.8 * (len(bars) < 200)
    strip.add_collection(PolyCollection(corners, facecolors=fills, edgecolor="white", lw=width))
    strip.set(xlabel="seconds", ylim=(2, 0), yticks=[])
    strip.set_ylabel("events", rotation=0, ha="right", va="center")

    names = legend_of(result)
    sound.legend(
        [Patch(color=colours[name]) for name in names], map(short, names), loc="upper left",
        bbox_to_anchor=(1.005, 1), frameon=False, fontsize=9,
    )  # fmt: skip
