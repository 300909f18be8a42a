"""The figures of a table of predictions, at the width of a journal's column."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lungsound.core.task import Task
from lungsound.evaluation import plot_data
from lungsound.evaluation.saving import Plot
from lungsound.evaluation.style import ONE_COLUMN, TWO_COLUMNS, colour, short
from lungsound.evaluation.votes import noun_of, pooled_by_unit
from lungsound.tasks.scores import percent
from lungsound.tasks.tallies import total_counts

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
    return {
        "confusion": confusion_plot(rows, task, unit),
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
    means = f", as the mean over {len(counts)} seeds" * (len(counts) > 1)
    explanation = f"Each cell gives its share of the true class, and its number of {unit}s{means}."
    return Plot(figure, f"Confusion matrix, per {unit}", explanation)


def roc_plot(predictions: pd.DataFrame, task: Task, unit: str, by_class: Mapping[str, Any]) -> Plot:
    """With two classes, one curve is the other's mirror image."""
    is_binary = len(task.classes) == 2
    roc = plot_data.roc_table(predictions, task.abnormal if is_binary else task.classes)
    figure, (axes,) = panels([3.2 + 0.14 * roc["class"].nunique()])
    for name, curve in roc.groupby("class", sort=False):
        own = by_class[str(name)]
        low, high = own["interval_95"]["auroc"]
        ends = "" if low is None else f" ({low:.0f} to {high:.0f})"
        axes.plot(
            100 * curve["false_positive_rate"],
            100 * curve["true_positive_rate"],
            color=colour(task.classes.index(str(name))),
            label=f"{short(str(name))}: AUROC {own['auroc']:.1f}{ends}",
        )
    _with_diagonal(axes, "chance")
    axes.set(xlabel="100 \N{MINUS SIGN} specificity (%)", ylabel="Sensitivity (%)")
    legend_below(figure, axes)
    explanation = "Each class is set against the rest. " * (not is_binary)
    explanation += "A curve pools all seeds. " * (predictions["seed"].nunique() > 1)
    explanation += "AUROC is in percent, with its 95% interval over patients."
    return Plot(figure, f"ROC curve{'s' * (not is_binary)}, per {unit}", explanation, len(roc) > 0)


def reliability_plot(bins: pd.DataFrame, noun: str) -> Plot:
    figure, (axes,) = panels([3.5])
    lines = {"observed": "as counted", "balanced": "if normal and abnormal were equally common"}
    for (column, label), style in zip(lines.items(), ("o-", "s--"), strict=True):
        own = 100 * bins[["predicted", column]]
        axes.plot(own["predicted"], own[column], style, color=colour(len(axes.lines)), label=label)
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
