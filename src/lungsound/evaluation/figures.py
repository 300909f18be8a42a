"""The PNG figures."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lungsound.core.files import write_bytes
from lungsound.evaluation.fonts import set_fonts
from lungsound.evaluation.style import colour, short
from lungsound.tasks.scores import percent

MOST_CLASSES_WITH_TEXT = 15


def save(figure: Figure, path: Path, caption: str) -> bytes:
    write_bytes(path, png := as_png(figure, caption))
    return png


def as_png(figure: Figure, caption: str) -> bytes:
    """`caption` says what data this is, so that a figure passed on alone still does."""
    figure.supxlabel(caption, fontsize=8, color="#555555", wrap=True)
    set_fonts(figure)
    figure.savefig(file := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
    return file.getvalue()


def confusion_figure(predictions: pd.DataFrame, classes: Sequence[str]) -> Figure:
    counts = pd.crosstab(predictions["label"], predictions["predicted"])
    cells = counts.reindex(index=classes, columns=classes, fill_value=0).to_numpy()
    shares = np.nan_to_num(percent(cells, cells.sum(axis=1, keepdims=True)))
    figure, (axes,) = _panels("Confusion matrix: share of each true class, and count")
    figure.set_size_inches(figure.get_size_inches() * np.clip(len(classes) / 5.5, 1, 2.5))
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100)
    for (row, column), share in np.ndenumerate(
        shares if len(classes) <= MOST_CLASSES_WITH_TEXT else []
    ):
        text, ink = f"{share:.0f}%\n{cells[row, column]}", "white" if share > 55 else "black"
        axes.text(column, row, text, ha="center", va="center", color=ink)
    names = [short(name) for name in classes]
    axes.set_xticks(range(len(classes)), names)
    if len(names) * max(map(len, names)) > 40:
        for name in axes.get_xticklabels():
            name.set(rotation=35, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(classes)), names)
    axes.set(xlabel="predicted", ylabel="true")
    axes.grid(False)
    return figure


def curves_figure(curves: pd.DataFrame, kept_epochs: Sequence[list[int]]) -> Figure:
    """One line per seed and fold, in the order of `kept_epochs`."""
    scored = [name for name in curves if str(name).endswith("_as")]
    figure, (loss_axes, *score_axes) = _panels("Learning curves", 1 + len(scored))
    jobs = curves.groupby(["seed", "fold"], sort=False)
    for index, ((_, curve), kept) in enumerate(zip(jobs, kept_epochs, strict=True)):
        for order, name in enumerate(c for c in curves if str(c).endswith("_loss")):
            label = None if index else str(name).removesuffix("_loss")
            loss_axes.plot(curve["epoch"], curve[name], ".-", color=colour(order), label=label)
        for axes, name in zip(score_axes, scored, strict=True):
            axes.plot(curve["epoch"], curve[name], ".-", color=colour(1))
            point, label = curve[curve["epoch"].isin(kept)], None if index else "epoch kept"
            axes.plot(kept, point[name], "o", color="black", fillstyle="none", ms=10, label=label)
            axes.set(ylabel=f"{str(name).removesuffix('_as')} AS (%)")
    loss_axes.set(ylabel="loss")
    for axes in (loss_axes, *score_axes):
        axes.set(xlabel="epoch")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.legend()
    return figure


def roc_figure(roc: pd.DataFrame, classes: Sequence[str]) -> Figure:
    figure, (axes,) = _panels("ROC, each class against the rest")
    for name, curve in roc.groupby("class", sort=False):
        axes.plot(
            curve["false_positive_rate"],
            curve["true_positive_rate"],
            color=colour(classes.index(str(name))),
            label=f"{short(str(name))} (AUC {curve['auc'].iloc[0]:.2f})",
        )
    axes.plot([0, 1], [0, 1], ":", color="grey", label="chance")
    axes.set(xlabel="false positive rate", ylabel="true positive rate")
    axes.legend(loc="lower right", fontsize=9 if len(classes) > 4 else None)
    return figure


def spectra_figure(spectra: pd.DataFrame) -> Figure:
    figure, panels = _panels("Mean training spectrum of each device", 2, sharey=True)
    for axes, moment in zip(panels, ("before", "after"), strict=True):
        for index, (device, curve) in enumerate(spectra.groupby("device")):
            # After correction the lines coincide; falling widths keep each one visible.
            width = max(1, 4 - index) if moment == "after" else 1.5
            level = curve[f"{moment}_db"]
            axes.plot(curve["hz"], level, color=colour(index), lw=width, label=short(device))
        axes.set(title=f"{moment} correction", xlabel="Hz")
    top = spectra[["before_db", "after_db"]].to_numpy().max()
    panels[0].set(ylabel="dB", ylim=(top - 80, top + 5))
    panels[0].legend()
    return figure


def tsne_figure(points: pd.DataFrame, classes: Sequence[str]) -> Figure:
    figure, panels = _panels("t-SNE of the first member's pooled features, test items", 2)
    groupings = {"label": classes, "device": sorted(points["device"].unique())}
    for axes, (column, names) in zip(panels, groupings.items(), strict=True):
        for index, name in enumerate(names):
            own = points[points[column] == name]
            axes.scatter(own["x"], own["y"], 9, colour(index), alpha=0.7, lw=0, label=short(name))
        axes.set(title=f"by {column}", xticks=[], yticks=[])
        axes.legend(markerscale=2, ncols=2, loc="upper center", bbox_to_anchor=(0.5, 0))
    return figure


def _panels(title: str, count: int = 1, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(5.4 if count == 1 else 4.8 * count, 4.6), layout="constrained")
    figure.suptitle(title, fontsize=11)
    panels = list(figure.subplots(1, count, squeeze=False, sharey=sharey)[0])
    for axes in panels:
        axes.grid(alpha=0.25)
    return figure, panels
