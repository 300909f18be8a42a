"""A channel's spectrogram, probabilities over time, and events, as one figure."""

import itertools
import textwrap
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import signal

from lungsound.core.vocabulary import EVENTS, SOUNDS
from lungsound.evaluation.fonts import set_fonts
from lungsound.evaluation.style import colour, short
from lungsound.features.band import band_edges
from lungsound.models.description import Description
from lungsound.prediction.labeller import Labelled
from lungsound.prediction.printing import UNLABELLED
from lungsound.prediction.tape import Tape
from lungsound.prediction.windows import tiled

LEFT, RIGHT = 0.065, 0.84  # of the time axis, as shares of the width; the page's cursor uses them
WIDTH, CHANNEL_HEIGHT, LINE_HEIGHT = 11, 4.4, 0.17  # inches
MOST_COLUMNS = 1200
WINDOW_SECONDS = 0.048
RANGE_DB = 70
NO_COLOUR = "#f1f2f4"
_NORMAL_COLOUR = "#a3abb3"  # so that findings stand out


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


def class_colours(model: Description) -> dict[str, str]:
    others = [
        name for name in (SOUNDS if model.task.detects else model.classes) if name != model.normal
    ]
    return {model.normal: _NORMAL_COLOUR} | {name: colour(n) for n, name in enumerate(others)}


def _draw_channel(panels: list[Axes], result: Labelled, model: Description) -> None:
    sound, shares, strip = panels
    tape, colours = result.tape, class_colours(model)
    seconds, (low, high) = tape.seconds, band_edges(model.frontend, model.audio)
    level, hz = _spectrogram(tape)
    top = max(float(np.percentile(level, 99.9)), float(level.min()) + 1)
    sound.imshow(
        level, "magma", origin="lower", aspect="auto", extent=(0, seconds, 0, hz[-1]),
        vmin=max(top - RANGE_DB, level.min()), vmax=top,
    )  # fmt: skip
    sound.set(ylabel="Hz", ylim=(low, high), xlim=(0, seconds))
    title = result.short_title
    sound.set_title(title if len(title) < 100 else f"...{title[-97:]}", fontsize=10, loc="left")

    rows = tiled(result.rows) if result.has_windows else result.rows
    colours = {name: own for name, own in colours.items() if f"p_{name}" in rows}
    for name, own in colours.items():
        shares.plot(*_steps(rows, f"p_{name}", joined=result.has_windows), color=own, lw=1.8)
    shares.set(ylabel="probability", ylim=(-0.04, 1.04), yticks=(0, 0.5, 1))
    shares.grid(alpha=0.25)

    events = result.events
    fills = [colours.get(label, NO_COLOUR) for label in events["predicted"]]
    # A detector's crackles and wheezes may overlap, so each has half of the strip.
    height = 0.5 if model.normal not in colours else 1
    bottoms = (1 - height) * (events["predicted"] == EVENTS[0])
    each = zip(events["start"], events["end"], bottoms, strict=True)
    bars = [[(a, y), (b, y), (b, y + height), (a, y + height)] for a, b, y in each]
    width = 0.8 * (len(bars) < 200)
    strip.add_collection(PolyCollection(bars, facecolors=fills, edgecolor="white", lw=width))
    strip.set(xlabel="seconds", ylim=(0, 1), yticks=[])
    strip.set_ylabel("events", rotation=0, ha="right", va="center")

    shown = colours | ({UNLABELLED: NO_COLOUR} if events["predicted"].isna().any() else {})
    if len(shown) > 14:
        shown = {name: own for name, own in shown.items() if own in fills}
    handles = [Patch(color=own) for own in shown.values()]
    names = [short(name) for name in shown]
    sound.legend(
        handles, names, loc="upper left", bbox_to_anchor=(1.005, 1), frameon=False, fontsize=9
    )


def _steps(rows: pd.DataFrame, column: str, joined: bool) -> tuple[np.ndarray, np.ndarray]:
    """A level over each row's span, with a break after it unless `joined`."""
    breaks = [] if joined else [np.full(len(rows), np.nan)]
    times = np.column_stack([rows["start"], rows["end"], *breaks])
    return times.ravel(), np.column_stack([rows[column], rows[column], *breaks]).ravel()


def _spectrogram(tape: Tape) -> tuple[np.ndarray, np.ndarray]:
    """dB (bins, columns), and each bin's Hz. A column is the mean power of its stretch of time."""
    size = round(WINDOW_SECONDS * tape.rate)
    window, hz = signal.get_window("hann", size), np.fft.rfftfreq(size, 1 / tape.rate)
    count = int(np.clip(tape.length // (size // 4), 1, MOST_COLUMNS))
    edges, power = np.linspace(0, tape.length, count + 1).astype(int), np.empty((len(hz), count))
    for column, (start, stop) in enumerate(itertools.pairwise(edges)):
        margin = max(size - (stop - start), 0) // 2
        samples = tape.read(max(start - margin, 0), stop + margin)
        samples = np.pad(samples, (0, max(size - len(samples), 0)))
        frames = np.lib.stride_tricks.sliding_window_view(samples, size)[:: size // 2]
        power[:, column] = np.square(np.abs(np.fft.rfft(frames * window))).mean(axis=0)
    return 10 * np.log10(power + 1e-20), hz
