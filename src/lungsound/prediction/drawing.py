"""The colours, curves and bars of one channel, for a page or a picture."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import EVENTS
from lungsound.inference.gate import reason_in_words, runs_of
from lungsound.inference.windows import tiled
from lungsound.models.description import Description
from lungsound.pages.editor import label_colours
from lungsound.pages.media import picture_of, ticks
from lungsound.prediction.labeller import Labelled
from lungsound.prediction.printing import NO_EVENT, UNLABELLED, in_words, listing, pitch_in_words

WIDTH = 1000  # of a page's plot, in its own units
MOST_NAMED = 14  # classes in a legend; of more, it names those that were found


def class_colours(model: Description) -> dict[str, str]:
    return label_colours(model.task.labels, model.normal) | {UNLABELLED: "#4b4f54"}


def curves_of(result: Labelled) -> dict[str, np.ndarray]:
    """Points (n, 2) for each class: a level over each row's span. NaN is a break."""
    rows = tiled(result.rows) if result.has_windows else result.rows
    breaks = [] if result.has_windows else [np.full(len(rows), np.nan)]
    times = np.column_stack([rows["start"], rows["end"], *breaks]).ravel()
    return {
        name.removeprefix("p_"): np.c_[times, np.column_stack([values, values, *breaks]).ravel()]
        for name, values in rows.filter(regex="^p_").items()
    }


def bars_of(result: Labelled) -> Iterator[tuple[str, float, float, float, float]]:
    """Each event's label, start, end, top and height, on a strip of height 2."""
    for event in listing(result):
        if (label := in_words(event)[0]) != NO_EVENT:
            # A detector's crackles and wheezes may overlap, so each has half of the strip.
            lane = (EVENTS.index(label), 1) if result.has_frames and label in EVENTS else (0, 2)
            yield label, event["start"], event["end"], *lane


def legend_of(result: Labelled) -> list[str]:
    names, found = list(curves_of(result)), {bar[0] for bar in bars_of(result)}
    named = [name for name in names if name in found or len(names) <= MOST_NAMED]
    return named + ([UNLABELLED] if UNLABELLED in found else [])


def plot_of(result: Labelled, band: tuple[float, float], threshold: float) -> dict[str, Any]:
    buffer = result.buffer
    scale, gaps = WIDTH / buffer.seconds, result.events[result.events["predicted"].isna()]
    return {
        "picture": picture_of(buffer, buffer.rate, band),
        "curves": [
            (name, _polyline(points[first:stop], scale))
            for name, points in curves_of(result).items()
            for first, stop in runs_of(~np.isnan(points[:, 1]))
        ],
        "gaps": [
            (round(start * scale, 1), round((end - start) * scale, 1))
            for start, end in gaps[["start", "end"]].to_numpy().tolist()
        ],
        "reason": result.summary.reason and reason_in_words(result.summary.reason),
        "threshold": round(100 * (1 - threshold)),
        "ticks": ticks(0, buffer.seconds),
    }


def marks_of(result: Labelled) -> list[dict[str, Any]]:
    """Its events, for the page's script."""
    marks = []
    for event in result.events.dropna(subset="predicted").to_dict("records"):
        label, probability, _ = in_words(event)
        facts = probability and f"probability {probability}", pitch_in_words(event)
        times = {edge: round(event[edge], 3) for edge in ("start", "end")}
        marks.append(times | {"label": label, "note": ", ".join(filter(None, facts))})
    return marks


def _polyline(points: np.ndarray, scale: float) -> str:
    """Where many points share a place, their highest. Level stretches need only their ends."""
    x, y = (points * [scale, -100] + [0, 100]).round().astype(int).T
    if len(x) > 2 * WIDTH:
        x, y = pd.Series(y).groupby(x).min().reset_index().to_numpy().T
    is_needed = np.ones(len(x), bool)
    is_needed[1:-1] = (y[1:-1] != y[:-2]) | (y[1:-1] != y[2:])
    return " ".join(f"{a},{b}" for a, b in zip(x[is_needed], y[is_needed], strict=True))
