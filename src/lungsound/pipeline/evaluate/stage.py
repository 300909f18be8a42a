"""Scores the predictions, and writes everything in metrics/ and plots/."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from lungsound.core import paths
from lungsound.core.audio_store import AudioStore
from lungsound.core.files import read_json, write_json
from lungsound.core.findings import Finding, label_of_run, on_run, texts_of
from lungsound.core.items import Items, read_items
from lungsound.core.params_file import inherited, read_params, settings_that_count
from lungsound.core.schema import Selection
from lungsound.core.splits import tested_folds
from lungsound.core.tables import read_table, write_table
from lungsound.core.vocabulary import OWN_LABELS, Task, is_diagnosis
from lungsound.evaluation import plot_data
from lungsound.evaluation.assessment import Assessment, assess, caveats_of, scores_in_words
from lungsound.evaluation.audit import audit, doubts_on, part_counts, with_pseudonyms
from lungsound.evaluation.difference import before_and_after, gain_headline, gain_verdict
from lungsound.evaluation.figures import score_plots
from lungsound.evaluation.levels import misclassified_patients
from lungsound.evaluation.methods import methods_of
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.plotting import Plot, journal_style
from lungsound.evaluation.report import PAGE, Report
from lungsound.pipeline.evaluate.figures import curves_plot, spectra_plot, tsne_plot


class Params(Selection):
    evaluate: EvaluateParams


@journal_style()
def main() -> None:
    params, items, run = read_params(Params).evaluate, read_items(), read_json(paths.RUN)
    by_patient = run["one_label_per_patient"] and is_diagnosis(items.task)
    items = replace(items, task=(task := replace(items.task, is_diagnosis=by_patient)))
    splits = tested_folds(read_table(paths.SPLITS))
    splits = splits.merge(items.table.drop(columns=["patient"]), on="item")
    answers = read_table(paths.PREDICTIONS)
    events = read_table(paths.FOUND) if task.detects else None
    store, is_official = AudioStore(paths.CYCLES), run["protocol"] == "official"
    assessed = assess(answers, events, items, splits, store, params, is_official)
    checks, predictions, summary = audit(splits, task), assessed.predictions, assessed.summary
    marked = on_run(run, len(checks["patients_on_two_sides"]), assessed.corrected["test"])
    data, findings = assessed.label(label_of_run(run, marked)), [*marked, *assessed.findings]
    scores, verdict = assessed.scores, None
    if "source_task" in run:
        source = TypeAdapter(Task).validate_python(run["source_task"])
        before = read_table(paths.BEFORE)
        before = before[before["item"].isin(predictions["item"])]
        gains = before_and_after(before, predictions, source, task)
        summary["adaptation"], verdict = gains, gain_verdict(gains)
        scores |= gain_headline(gains)
    write_json(paths.SCORES, scores | {"data": data})
    write_json(paths.DETAILS, _details(assessed, data, findings, splits))

    findings += doubts_on(checks, splits)
    tables = _plot_tables(predictions, task)
    plots = score_plots(predictions, task, summary)
    plots |= _training_plots(answers, items, run, tables["spectra"], params.seed) | assessed.plots
    settings, facts = settings_that_count() | inherited(), {"run": run, "checks": checks}
    methods = methods_of(
        "run",
        p=settings,
        items=items,
        task=task,
        summary=summary,
        corrected=assessed.corrected,
        leaks=texts_of(findings, "leak", "corrected"),
        detector=task.detects,
        is_equalised=not tables["spectra"]["before_db"].equals(tables["spectra"]["after_db"]),
        **facts,
    )
    subject = f"{run['hub_family'] or settings['model.backbone']}, {run['method']}"
    subject += f", {task.name}" if task.name != OWN_LABELS else ""
    report = Report(subject, data, task, summary, findings, methods, plots)
    parts = part_counts(splits, task)
    report.write(paths.PLOTS, "run", params=settings, verdict=verdict, parts=parts, **facts)
    notes = [*caveats_of(findings), *filter(None, [verdict])]
    print(scores_in_words(f"{run['method']}, {data}", scores, notes))
    print(f"report: {paths.PLOTS / PAGE}")


def _details(
    assessed: Assessment, data: str, findings: list[Finding], splits: pd.DataFrame
) -> dict[str, Any]:
    """Git tracks this file, so only the report has the names in a user's own study."""
    items, predictions = assessed.items, assessed.predictions
    if items.is_private:
        splits, predictions = (with_pseudonyms(rows, items.table) for rows in (splits, predictions))
        findings = [finding for finding in findings if finding.kind != "reading"]
    checks = audit(splits, items.task)
    details = assessed.details(data, [*findings, *doubts_on(checks, splits)], audit=checks)
    if details["misclassified_patients"]:
        details["misclassified_patients"] = misclassified_patients(predictions, items.task)
    return details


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
    first = predictions.iloc[: len(features)].merge(items.table[["item", "device"]], on="item")
    is_judged = first["predicted"].notna().to_numpy()
    points = plot_data.tsne_table(features[is_judged], first[is_judged], seed)
    return {
        "curves": curves_plot(read_table(paths.CURVES), run["kept_epochs"]),
        "spectra": spectra_plot(spectra),
        "tsne": tsne_plot(points, items.task.classes),
    }
