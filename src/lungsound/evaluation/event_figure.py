"""Marked against found events, under the spectrograms of a few recordings."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import signal

from lungsound.core.excerpts import Excerpt
from lungsound.core.items import Items
from lungsound.core.store import AudioStore
from lungsound.core.vocabulary import EVENTS
from lungsound.evaluation.fonts import drawable
from lungsound.evaluation.saving import Plot
from lungsound.evaluation.style import TWO_COLUMNS, colour
from lungsound.tasks.detection.marks import Marks, marks_of

RECORDINGS, SECONDS, HIGHEST_HZ = 6, 20, 1200
WINDOW_SECONDS, RANGE_DB = 0.048, 60


def events_plot(
    predictions: pd.DataFrame, events: pd.DataFrame, items: Items, store: AudioStore, seed: int
) -> Plot:
    """Drawn at random, from each label in turn, and never by how well they were answered."""
    assert items.marks is not None
    pool = items.table[items.table["item"].isin(predictions["item"])].sample(
        frac=1, random_state=seed
    )
    turns = pool.groupby("label").cumcount() + 0.5 * (pool["label"] == items.task.normal)
    shown = pool.loc[turns.sort_values(kind="stable").index[:RECORDINGS]]
    events = events[events["seed"] == predictions["seed"].iloc[0]]
    figure = Figure(figsize=(TWO_COLUMNS, 0.7 + 1.35 * len(shown)), layout="constrained")
    panels = figure.subplots(2 * len(shown), height_ratios=[3, 2] * len(shown)).reshape(-1, 2)
    each = zip(
        shown["item"],
        store.excerpts(shown.index),
        marks_of(shown["item"], items.marks),
        strict=True,
    )
    for (sound, lanes), (name, clip, marks) in zip(panels, each, strict=True):
        seconds, firsts = len(clip) / items.rate, marks.spans[marks.sounds.any(axis=1), 0]
        start = max(min(firsts.min() - 1 if len(firsts) else 0, seconds - SECONDS), 0)
        span = (start, min(start + SECONDS, seconds))
        _spectrogram(sound, clip, items.rate, span)
        sound.set_title(drawable(name)[-90:], fontsize=7, loc="left")
        _lanes(lanes, marks, events[events["item"] == name])
        lanes.set_xlim(*span)
    panels[-1, 1].set_xlabel("Time (s)")
    keys = [Patch(color=colour(n), label=name) for n, name in enumerate(EVENTS)]
    if not items.marks["is_exact"][items.marks["item"].isin(shown["item"])].all():
        keys.append(Patch(color="grey", alpha=0.3, label="pale: somewhere in here"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    explanation = "The recordings were drawn at random, and the events are the first seed's."
    return Plot(figure, "Marked and found events", explanation)


def _spectrogram(axes: Axes, clip: Excerpt, rate: int, span: tuple[float, float]) -> None:
    size, part = round(WINDOW_SECONDS * rate), clip[round(span[0] * rate) : round(span[1] * rate)]
    padded = np.pad(np.asarray(part), (size // 2, size))
    hz, _, power = signal.spectrogram(padded, rate, "hann", size, size - size // 4)
    level = 10 * np.log10(power[hz <= HIGHEST_HZ] + 1e-20)
    top = np.percentile(level, 99.9)
    axes.imshow(
        level, "magma", origin="lower", aspect="auto", vmin=top - RANGE_DB, vmax=top,
        extent=(*span, 0, min(hz[-1], HIGHEST_HZ)),
    )  # fmt: skip
    axes.set(ylabel="Hz", xticks=[])


def _lanes(axes: Axes, marks: Marks, found: pd.DataFrame) -> None:
    for n, name in enumerate(EVENTS):
        weak = marks.spans[marks.sounds[:, n] & ~marks.is_exact]
        ours = found.loc[found["predicted"] == name, ["start", "end"]].to_numpy(float)
        for spans, lane, alpha in ((marks.events(n), 0, 1), (weak, 0, 0.3), (ours, 1, 1)):
            bars = [(start, end - start) for start, end in spans]
            place = (lane + 0.1 + 0.4 * n, 0.4)
            axes.broken_barh(bars, place, facecolors=colour(n), edgecolor="white", alpha=alpha)
    axes.axhline(1, color="#cccccc", lw=0.8)
    axes.set(ylim=(2, 0), yticks=(0.5, 1.5), yticklabels=("marked", "found"))
