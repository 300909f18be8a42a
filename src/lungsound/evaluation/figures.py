"""The figures of a table of predictions, at the width of a journal's column."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import signal

from lungsound.core.audio_store import AudioStore, Excerpt
from lungsound.core.items import Items
from lungsound.core.vocabulary import EVENTS, Task
from lungsound.evaluation import plot_data
from lungsound.evaluation.levels import has_probabilities, noun_of, pooled_by_unit
from lungsound.evaluation.plotting import ONE_COLUMN, TWO_COLUMNS, Plot, colour, drawable, short
from lungsound.tasks.detection.marks import Marks, marks_of
from lungsound.tasks.scores import percent, total_counts

MOST_CLASSES_IN_A_COLUMN, MOST_CLASSES_WITH_TEXT = 7, 15


def score_plots(
    predictions: pd.DataFrame, task: Task, summary: Mapping[str, Any]
) -> dict[str, Plot]:
    """Where a label is the patient's, so are the confusion matrix and the ROC."""
    noun = noun_of(summary, task)
    rows, unit, scored = predictions, noun, summary
    if "patient" in summary["per"]:
        rows, unit = pooled_by_unit(predictions, task)["patient"], "patient"
        scored = summary["per"][unit]
    plots = {"confusion": confusion_plot(rows, task, unit)}
    if not has_probabilities(predictions, task):
        return plots
    return plots | {
        "roc": roc_plot(rows, task, unit, scored["by_class"]),
        "reliability": reliability_plot(plot_data.reliability_table(predictions, task), noun),
    }


def confusion_plot(predictions: pd.DataFrame, task: Task, unit: str) -> Plot:
    counts, size = total_counts(predictions, task), len(task.classes)
    cells = counts.mean(axis=0)
    shares = np.nan_to_num(percent(cells, cells.sum(axis=1, keepdims=True)))
    width = ONE_COLUMN if size <= MOST_CLASSES_IN_A_COLUMN else TWO_COLUMNS
    figure, (axes,) = panels([width * 0.92], width)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100, aspect="auto")
    for (row, column), share in np.ndenumerate(shares if size <= MOST_CLASSES_WITH_TEXT else []):
        text = f"{share:.0f}%\n{round(cells[row, column], int(cells[row, column] < 100)):g}"
        ink, points = "white" if share > 55 else "black", 8 if size < 5 else 6
        axes.text(column, row, text, ha="center", va="center", color=ink, fontsize=points)
    names = [short(name) for name in task.classes]
    axes.set_xticks(range(size), names)
    if size * max(map(len, names)) > 36:
        for name in axes.get_xticklabels():
            name.set(rotation=35, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(size), names)
    axes.set(xlabel="Predicted", ylabel=f"True label of the {unit}")
    axes.grid(False)
    means = f", as the mean over {len(counts)} seeds" if len(counts) > 1 else ""
    explanation = f"Each cell gives its share of the true class, and its number of {unit}s{means}."
    return Plot(figure, f"Confusion matrix, per {unit}", explanation)


def roc_plot(predictions: pd.DataFrame, task: Task, unit: str, by_class: Mapping[str, Any]) -> Plot:
    """With two classes, one curve is the other's mirror image."""
    is_binary = len(task.classes) == 2
    roc = plot_data.roc_table(predictions, task.abnormal if is_binary else task.classes)
    figure, (axes,) = panels([3.2 + 0.14 * roc["class"].nunique()])
    for name, curve in roc.groupby("class", sort=False):
        scores = by_class[str(name)]
        low, high = scores["interval_95"]["auroc"]
        ends = "" if low is None else f" ({low:.0f} to {high:.0f})"
        axes.plot(
            100 * curve["false_positive_rate"],
            100 * curve["true_positive_rate"],
            color=colour(task.classes.index(str(name))),
            label=f"{short(str(name))}: AUROC {scores['auroc']:.1f}{ends}",
        )
    _with_diagonal(axes, "chance")
    axes.set(xlabel="100 \N{MINUS SIGN} specificity (%)", ylabel="Sensitivity (%)")
    legend_below(figure, axes)
    explanation = "Each class is set against the rest. " if not is_binary else ""
    explanation += "A curve pools all seeds. " if predictions["seed"].nunique() > 1 else ""
    explanation += "AUROC is in percent, with its 95% interval over patients."
    return Plot(figure, f"ROC curve{'s' * (not is_binary)}, per {unit}", explanation, len(roc) > 0)


def reliability_plot(bins: pd.DataFrame, noun: str) -> Plot:
    figure, (axes,) = panels([3.5])
    lines = {"observed": "as counted", "balanced": "if normal and abnormal were equally common"}
    for (column, label), style in zip(lines.items(), ("o-", "s--"), strict=True):
        shares = 100 * bins[["predicted", column]]
        axes.plot(
            shares["predicted"], shares[column], style, color=colour(len(axes.lines)), label=label
        )
    _with_diagonal(axes, "perfectly calibrated")
    axes.set(xlabel="Predicted probability of abnormal (%)", ylabel="Labelled abnormal (%)")
    legend_below(figure, axes)
    explanation = (
        f"Each point is a group of {noun}s with similar probabilities, and the groups are of "
        "about one size. If the probabilities were adjusted for AS, judge them by the dashed line."
    )
    return Plot(figure, f"Reliability, per {noun}", explanation, len(bins) > 1)


def panels(heights: Sequence[float], width: float = ONE_COLUMN) -> tuple[Figure, list[Axes]]:
    """One under the other. Sizes are in inches."""
    figure = Figure(figsize=(width, sum(heights)), layout="constrained")
    made = list(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])
    for axes in made:
        axes.grid(alpha=0.25)
    return figure, made


def legend_below(figure: Figure, axes: Axes, columns: int = 1) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def _with_diagonal(axes: Axes, label: str) -> None:
    axes.plot([0, 100], [0, 100], ":", color="grey", label=label)
    axes.set(xlim=(-2, 102), ylim=(-2, 102))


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
    recordings = zip(
        shown["item"],
        store.excerpts(shown.index),
        marks_of(shown["item"], items.marks),
        strict=True,
    )
    for (sound, lanes), (name, clip, marks) in zip(panels, recordings, strict=True):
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
