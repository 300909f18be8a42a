"""Scores the predictions, and writes everything in metrics/ and plots/."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from lungsound.core import paths
from lungsound.core.files import read_json, write_json, write_text
from lungsound.core.items import Items, read_items
from lungsound.core.leaks import LEAKS, data_label
from lungsound.core.params_file import read_params, settings_that_count
from lungsound.core.parts import tested_folds
from lungsound.core.schema import Selection
from lungsound.core.settled import inherited
from lungsound.core.store import AudioStore
from lungsound.core.tables import read_table, write_table
from lungsound.core.task import Task
from lungsound.evaluation import figures, plot_data
from lungsound.evaluation.adaptation import before_and_after, gain_headline, gain_verdict
from lungsound.evaluation.assessment import assess, caveats_on, print_scores, with_facts
from lungsound.evaluation.audit import audit, caveats_of, part_counts
from lungsound.evaluation.event_figure import events_figure
from lungsound.evaluation.events import with_event_scores
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.report import render_report
from lungsound.evaluation.summary import headline


class Params(Selection):
    evaluate: EvaluateParams


def main() -> None:
    params, items, run = read_params(Params).evaluate, read_items(), read_json(paths.RUN)
    splits = tested_folds(read_table(paths.SPLITS))
    splits = splits.merge(items.table.drop(columns=["patient"]), on="item")
    predictions = read_table(paths.PREDICTIONS)
    predictions = with_facts(predictions, items.table, run["protocol"] == "official")

    summary, findings = assess(predictions, items, splits, params), audit(splits, items.task)
    data = data_label(run, len(findings["patients_on_two_sides"]))
    caption = f"{run['method']}, {items.task.name}, {data}"
    images = _draw(predictions, items, run, caption, params.seed)
    if items.task.detects:
        events, store = read_table(paths.FOUND), AudioStore(paths.CYCLES)
        summary = with_event_scores(summary, predictions, events, items, splits, store, params)
        figure = events_figure(predictions, events, items, store, params.seed)
        images["events"] = figures.as_png(figure, caption)
    leaks = [LEAKS[name].caveat for name in run["leaks"]]
    caveats = caveats_on(summary, items, leaks, caveats_of(findings, splits))
    scores, verdict = headline(summary), None
    if "source_task" in run:
        source = TypeAdapter(Task).validate_python(run["source_task"])
        gains = before_and_after(read_table(paths.BEFORE), predictions, source, items.task)
        summary["adaptation"], verdict = gains, gain_verdict(gains)
        scores |= gain_headline(gains)

    write_json(paths.SCORES, scores | {"data": data})
    details = {"data": data, "task": items.task.name, "caveats": caveats, "audit": findings}
    write_json(paths.DETAILS, details | summary)
    page = render_report(
        "run",
        images,
        params=settings_that_count() | inherited(),
        data=data,
        task=items.task,
        run=run,
        summary=summary,
        verdict=verdict,
        caveats=caveats,
        findings=findings,
        parts=part_counts(splits, items.task),
    )
    write_text(paths.PLOTS / "report.html", page)
    print_scores(f"{run['method']}, {data}", scores, [*caveats, *filter(None, [verdict])])
    print(f"report: {paths.PLOTS / 'report.html'}")


def _draw(
    predictions: pd.DataFrame, items: Items, run: dict[str, Any], caption: str, seed: int
) -> dict[str, bytes]:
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
    return {
        name: figures.save(figure, paths.PLOTS / f"{name}.png", caption)
        for name, figure in drawn.items()
    }
