"""The figures that only a training run has."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.ticker import MaxNLocator

from lungsound.evaluation.figures import legend_below, panels
from lungsound.evaluation.plotting import Plot, colour, short

_LEGEND_ROW_INCHES = 0.15


def curves_plot(curves: pd.DataFrame, kept_epochs: Sequence[list[int]]) -> Plot:
    """One line per seed and fold, in the order of `kept_epochs`."""
    scored = [name for name in curves if str(name).endswith("_as")]
    figure, (loss_axes, *score_axes) = panels([2.4] + [2] * len(scored))
    jobs = curves.groupby(["seed", "fold"], sort=False)
    for index, ((_, curve), kept) in enumerate(zip(jobs, kept_epochs, strict=True)):
        for order, name in enumerate(c for c in curves if str(c).endswith("_loss")):
            label = None if index else str(name).removesuffix("_loss")
            loss_axes.plot(curve["epoch"], curve[name], ".-", color=colour(order), label=label)
        for axes, name in zip(score_axes, scored, strict=True):
            axes.plot(curve["epoch"], curve[name], ".-", color=colour(1))
            point, label = curve[curve["epoch"].isin(kept)], None if index else "epoch kept"
            axes.plot(kept, point[name], "o", color="black", fillstyle="none", ms=7, label=label)
            axes.set(ylabel=f"{str(name).removesuffix('_as').capitalize()} AS (%)")
    loss_axes.set(ylabel="Loss")
    for axes in (loss_axes, *score_axes):
        axes.set(xlabel="Epoch")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.legend()
    explanation = "Each line is one seed and fold." if len(jobs) > 1 else ""
    return Plot(figure, "Learning curves", explanation, curves["epoch"].nunique() > 1)


def spectra_plot(spectra: pd.DataFrame) -> Plot:
    devices = spectra.groupby("device")
    is_corrected = not spectra["before_db"].equals(spectra["after_db"])
    moments = ("before", "after") if is_corrected else ("before",)
    figure, made = panels(
        [1.9 + _LEGEND_ROW_INCHES * (len(devices) + 3) / 2 / len(moments)] * len(moments)
    )
    top = spectra[["before_db", "after_db"]].to_numpy().max()
    for axes, moment in zip(made, moments, strict=True):
        for index, (device, curve) in enumerate(devices):
            # After correction the lines coincide; falling widths keep each one visible.
            width = max(0.8, 2.6 - 0.6 * index) if moment == "after" else 1.2
            level = curve[f"{moment}_db"]
            axes.plot(curve["hz"], level, color=colour(index), lw=width, label=short(device))
        axes.set(xlabel="Frequency (Hz)", ylabel="Level (dB)", ylim=(top - 80, top + 5))
        axes.set(title=(f"{moment.capitalize()} correction" if is_corrected else ""))
    if len(devices) > 1:
        legend_below(figure, made[0], 2)
    title = "Mean training spectrum" + (" of each stethoscope" if len(devices) > 1 else "")
    return Plot(figure, title, "It is that of the first fold.", len(devices) > 1)


def tsne_plot(points: pd.DataFrame, classes: Sequence[str]) -> Plot:
    groupings = {"label": list(classes)}
    if len(devices := sorted(points["device"].unique())) > 1:
        groupings["device"] = devices
    figure, made = panels(
        [2.6 + _LEGEND_ROW_INCHES * len(groups) / 2 for groups in groupings.values()]
    )
    for axes, (column, names) in zip(made, groupings.items(), strict=True):
        for index, name in enumerate(names):
            group = points[points[column] == name]
            axes.scatter(
                group["x"], group["y"], 5, colour(index), alpha=0.7, lw=0, label=short(name)
            )
        axes.set(title=(f"By {column}" if len(groupings) > 1 else ""), xticks=[], yticks=[])
        axes.legend(markerscale=2, ncols=2, loc="upper center", bbox_to_anchor=(0.5, 0))
    explanation = "Each point is a test item, as the first network's pooled features place it."
    return Plot(figure, "t-SNE of the test items", explanation, bool(points["x"].any()))
