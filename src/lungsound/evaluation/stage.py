"""Scores the predictions, and writes everything in metrics/ and plots/."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core import paths
from lungsound.core.files import read_json, write_json, write_text
from lungsound.core.items import Items, read_items
from lungsound.core.leaks import LEAKS, data_label
from lungsound.core.params_file import read_params, settings_that_count
from lungsound.core.schema import Selection
from lungsound.core.tables import read_table, write_table
from lungsound.evaluation import figures, plot_data
from lungsound.evaluation.audit import audit, caveats_of, part_counts
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.report import render_report
from lungsound.evaluation.subgroups import ATTRIBUTES, make_up, subgroup_scores
from lungsound.evaluation.summary import headline, summarise
from lungsound.evaluation.trivial import IN_WORDS, near_the_model, with_trivial_scores

_SYNTHETIC = "The data is synthetic. These scores say nothing about real lungs."


class Params(Selection):
    evaluate: EvaluateParams


def main() -> None:
    params, items, run = read_params(Params).evaluate, read_items(), read_json(paths.RUN)
    facts = items.table.drop(columns=["patient"])
    splits = read_table(paths.SPLITS).merge(facts, on="item")
    # The test sets are parts of the official test part only.
    has_test_sets = run["protocol"] == "official" and "test_set" in facts
    added = ["item", "device", *ATTRIBUTES, *(["test_set"] if has_test_sets else [])]
    predictions = read_table(paths.PREDICTIONS).merge(facts[added], on="item")

    summary = with_trivial_scores(summarise(predictions, items.task, params), splits, items.task)
    summary["subgroups"] = subgroup_scores(predictions, items.task, params)
    summary["make_up"] = make_up(items.table, items.task)
    findings = audit(splits, items.task)
    data = data_label(run, len(findings["patients_on_two_sides"]))
    caveats = [
        *([_SYNTHETIC] if items.is_synthetic else []),
        *(LEAKS[name].caveat for name in run["leaks"]),
        *near_the_model(summary),
        *caveats_of(findings, splits),
        *(f"On reading the data: {warning}" for warning in items.warnings),
    ]

    scores = headline(summary)
    write_json(paths.SCORES, scores | {"data": data})
    details = {"data": data, "task": items.task.name, "caveats": caveats, "audit": findings}
    write_json(paths.DETAILS, details | summary)
    page = render_report(
        _draw(predictions, items, run, f"{run['method']}, {items.task.name}, {data}", params.seed),
        params=settings_that_count(),
        data=data,
        task=items.task,
        run=run,
        summary=summary,
        caveats=caveats,
        findings=findings,
        trivial_names=IN_WORDS,
        parts=part_counts(splits, items.task),
    )
    write_text(paths.PLOTS / "report.html", page)
    print(f"{run['method']}, {data}: " + ", ".join(f"{k} {v:.2f}" for k, v in scores.items()))
    for caveat in caveats:
        print(f"note: {caveat}")
    print(f"report: {paths.PLOTS / 'report.html'}")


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
