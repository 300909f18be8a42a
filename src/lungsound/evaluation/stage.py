"""Scores the predictions, and writes everything in metrics/ and plots/."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from lungsound.core import paths
from lungsound.core.files import read_json, write_json
from lungsound.core.items import Items, read_items
from lungsound.core.leaks import CORRECTED, LEAKS, data_label
from lungsound.core.params_file import read_params, settings_that_count
from lungsound.core.parts import tested_folds
from lungsound.core.schema import Selection
from lungsound.core.settled import inherited
from lungsound.core.store import AudioStore
from lungsound.core.tables import read_table, write_table
from lungsound.core.task import OWN_LABELS, Task
from lungsound.evaluation import plot_data
from lungsound.evaluation.adaptation import before_and_after, gain_headline, gain_verdict
from lungsound.evaluation.assessment import (
    assess,
    caveats_on,
    corrected_counts,
    grave_among,
    print_scores,
    with_facts,
)
from lungsound.evaluation.audit import audit, caveats_of, part_counts
from lungsound.evaluation.event_figure import events_plot
from lungsound.evaluation.events import with_event_scores
from lungsound.evaluation.figures import score_plots
from lungsound.evaluation.methods import methods_of
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.pseudonyms import with_pseudonyms
from lungsound.evaluation.report import PAGE, Report
from lungsound.evaluation.saving import Plot
from lungsound.evaluation.style import journal_style
from lungsound.evaluation.summary import headline
from lungsound.evaluation.training_figures import curves_plot, spectra_plot, tsne_plot
from lungsound.evaluation.votes import misclassified_patients


class Params(Selection):
    evaluate: EvaluateParams


@journal_style()
def main() -> None:
    params, items, run = read_params(Params).evaluate, read_items(), read_json(paths.RUN)
    task, splits = items.task, tested_folds(read_table(paths.SPLITS))
    splits = splits.merge(items.table.drop(columns=["patient"]), on="item")
    predictions = read_table(paths.PREDICTIONS)
    predictions = with_facts(predictions, items.table, run["protocol"] == "official")

    summary, findings = assess(predictions, items, splits, params), audit(splits, task)
    corrected, tables = corrected_counts(items, predictions), _plot_tables(predictions, task)
    data = data_label(run, len(findings["patients_on_two_sides"]), corrected["test"])
    plots = score_plots(predictions, task, summary)
    plots |= _training_plots(predictions, items, run, tables["spectra"], params.seed)
    if task.detects:
        events, store = read_table(paths.FOUND), AudioStore(paths.CYCLES)
        summary = with_event_scores(summary, predictions, events, items, splits, store, params)
        plots["events"] = events_plot(predictions, events, items, store, params.seed)
    leaks = [LEAKS[name].caveat for name in run["leaks"]] + [CORRECTED] * bool(corrected["test"])
    caveats = caveats_on(summary, items, leaks, caveats_of(findings, splits))
    scores, verdict = headline(summary), None
    if "source_task" in run:
        source = TypeAdapter(Task).validate_python(run["source_task"])
        gains = before_and_after(read_table(paths.BEFORE), predictions, source, task)
        summary["adaptation"], verdict = gains, gain_verdict(gains)
        scores |= gain_headline(gains)

    write_json(paths.SCORES, scores | {"data": data})
    details = {"data": data, "task": task.name, "caveats": caveats, "audit": findings, **summary}
    if items.is_private:  # git tracks this file; the report has the names
        unnamed, answers = (with_pseudonyms(own, items.table) for own in (splits, predictions))
        found = details["audit"] = audit(unnamed, task)
        details["caveats"] = grave_among(
            caveats_on(summary, items, leaks, caveats_of(found, unnamed))
        )
        details["misclassified_patients"] = misclassified_patients(answers, task)
    write_json(paths.DETAILS, details)
    settings, facts = settings_that_count() | inherited(), {"run": run, "findings": findings}
    methods = methods_of(
        "run",
        p=settings,
        items=items,
        task=task,
        summary=summary,
        corrected=corrected,
        leaks=leaks,
        detector=task.detects,
        is_equalised=not tables["spectra"]["before_db"].equals(tables["spectra"]["after_db"]),
        **facts,
    )
    subject = f"{settings['model.backbone']}, {run['method']}"
    subject += f", {task.name}" * (task.name != OWN_LABELS)
    report = Report(subject, data, task, summary, caveats, methods, plots)
    parts = part_counts(splits, task)
    report.write(paths.PLOTS, "run", params=settings, verdict=verdict, parts=parts, **facts)
    print_scores(f"{run['method']}, {data}", scores, [*caveats, *filter(None, [verdict])])
    print(f"report: {paths.PLOTS / PAGE}")


def _plot_tables(predictions: pd.DataFrame, task: Task) -> dict[str, pd.DataFrame]:
    """Written for `dvc plots`, and always of the items."""
    tables = {
        "confusion": predictions[["label", "predicted"]],
        "curves": plot_data.mean_curves(read_table(paths.CURVES)),
        "roc": plot_data.roc_table(predictions, task.classes),
        "reliability": plot_data.reliability_table(predictions, task),
        "spectra": plot_data.spectra_table(read_json(paths.CALIBRATION)),
    }
    for name, table in tables.items():
        write_table(paths.PLOTS / f"{name}.csv", table)
    return tables


def _training_plots(
    predictions: pd.DataFrame, items: Items, run: dict[str, Any], spectra: pd.DataFrame, seed: int
) -> dict[str, Plot]:
    features = np.load(paths.FEATURES)  # of the first member, whose predictions come first
    points = plot_data.tsne_table(features, predictions.iloc[: len(features)], seed)
    return {
        "curves": curves_plot(read_table(paths.CURVES), run["kept_epochs"]),
        "spectra": spectra_plot(spectra),
        "tsne": tsne_plot(points, items.task.classes),
    }
