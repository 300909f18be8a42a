"""Scores the predictions, and writes everything in metrics/ and plots/."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.evaluation import figures, plot_data
from lungsound.evaluation.audit import caveats_of, part_counts
from lungsound.evaluation.report import render_report
from lungsound.evaluation.summary import headline, summarise
from lungsound.files import read_json, read_table, write_json, write_table, write_text
from lungsound.params.base import Selection
from lungsound.params.evaluate import EvaluateParams
from lungsound.params.reading import dotted, read_mapping, read_params
from lungsound.stages import paths
from lungsound.stages.items import Items, read_items


class Params(Selection):
    evaluate: EvaluateParams


def main() -> None:
    params, items, run = read_params(Params).evaluate, read_items(), read_json(paths.RUN)
    # The report lists every param that can move a score.
    settings = {k: v for k, v in dotted(read_mapping()) if not k.startswith("compute.")}
    predictions = read_table(paths.PREDICTIONS).merge(items.table[["item", "device"]], on="item")
    splits = read_table(paths.SPLITS).merge(items.table[["item", "label", "device"]], on="item")
    data = _data_label(items.description, settings)
    summary = summarise(predictions, items.task, params)
    caveats = caveats_of(items.description, splits, items.task, settings)

    scores = headline(summary)
    write_json(paths.SCORES, scores | {"data": data})
    write_json(paths.METRICS / "details.json", {"data": data, "caveats": caveats, **summary})
    page = render_report(
        _draw(predictions, items, run, f"{run['method']}, {data}", params.seed),
        params=settings,
        data=data,
        task=items.task,
        run=run,
        summary=summary,
        caveats=caveats,
        parts=part_counts(splits, items.task),
    )
    write_text(paths.PLOTS / "report.html", page)
    print(f"{run['method']}, {data}: " + ", ".join(f"{k} {v:.2f}" for k, v in scores.items()))
    for caveat in caveats:
        print(f"note: {caveat}")
    print(f"report: {paths.PLOTS / 'report.html'}")


def _data_label(description: str, settings: dict[str, Any]) -> str:
    """What stands beside the scores wherever they show."""
    labels = [description]
    if settings["split.protocol"] != "official":
        labels.append(settings["split.protocol"])
    if settings["train.select"] == "test":
        labels.append("LEAKY: epoch chosen on test")
    return "; ".join(labels)


def _draw(
    predictions: pd.DataFrame, items: Items, run: dict[str, Any], caption: str, seed: int
) -> dict[str, Path]:
    classes, curves = items.task.classes, read_table(paths.CURVES)
    features = np.load(paths.FEATURES)  # of the first member, whose predictions come first
    tables = {
        "confusion": predictions[["label", "predicted"]],
        "curves": plot_data.mean_curves(curves),
        "roc": plot_data.roc_table(predictions, classes),
        "spectra": plot_data.spectra_table(read_json(paths.CALIBRATION)),
    }
    for name, table in tables.items():
        write_table(paths.PLOTS / f"{name}.csv", table)
    points = plot_data.tsne_table(features, predictions.iloc[: len(features)], seed)
    drawn = {
        "confusion": figures.confusion_figure(predictions, classes),
        "curves": figures.curves_figure(curves, run["kept_epochs"]),
        "roc": figures.roc_figure(tables["roc"], classes),
        "spectra": figures.spectra_figure(tables["spectra"]),
        "tsne": figures.tsne_figure(points, classes),
    }
    files = {name: paths.PLOTS / f"{name}.png" for name in drawn}
    for name, figure in drawn.items():
        figures.save(figure, files[name], caption)
    return files
