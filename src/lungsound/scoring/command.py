"""What `lungsound score` does, from a model's folder to the files of its scores."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from lungsound.core import paths
from lungsound.core.files import write_json
from lungsound.core.findings import texts_of
from lungsound.core.params_file import dotted
from lungsound.core.tables import write_table
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.opening import open_corpus
from lungsound.evaluation.assessment import caveats_of, print_scores
from lungsound.evaluation.figures import score_plots
from lungsound.evaluation.methods import methods_of
from lungsound.evaluation.plotting import journal_style
from lungsound.evaluation.report import PAGE, Report
from lungsound.models.description import read_description
from lungsound.models.folder import model_folder
from lungsound.prediction.request import check_threshold
from lungsound.scoring.folder import check_folder, clear_folder
from lungsound.scoring.params import ScoreParams, cache_folder, score_params
from lungsound.scoring.scored import Part, Scored, score


@journal_style()
def run_score(
    model: Path,
    changes: Mapping[str, Any],
    part: Part | None,
    out: Path | None,
    trust_code: bool,
    threshold: float | None = None,
) -> None:
    check_threshold(threshold)
    model = model_folder(model)
    params = score_params(changes, read_description(model).training.task)
    if out:
        check_folder(out)
    corpus = open_corpus(params.data, params.task, params.demo, cache_folder(), is_split=False)
    if out:
        check_folder(out, corpus.files.values())
    scored = score(model, corpus, params.evaluate, part, trust_code, threshold)
    scores, caveats = scored.assessed.scores, caveats_of(scored.assessed.findings)
    print_scores(scored.data, scores, [scored.mapping.in_words, *caveats])
    if not out:
        print("For the report and the predictions, add --out FOLDER.")
        return
    clear_folder(out)
    _write_origins(scored, corpus, params, out)
    write_json(out / "scores.json", scores | {"data": scored.data})
    write_json(out / "details.json", scored.details)
    write_table(out / "predictions.csv", scored.predictions)
    if scored.events is not None:
        write_table(out / "events.csv", scored.events)
    _write_report(scored, model.resolve().name, params, out)
    print(f"report: {out / PAGE}")


def _write_origins(scored: Scored, corpus: Corpus, params: ScoreParams, out: Path) -> None:
    """What `review` and `compare` find in a run's data/. The audio stays where it is."""
    about = {
        "task": asdict(scored.mapping.task),
        "labels": corpus.task.classes,
        "audio": scored.assessed.items.audio,
        "params": _settings(params),
        "corrections": list(map(asdict, corpus.corrections)),
    }
    write_json(out / paths.ABOUT_ITEMS.name, about)
    files = corpus.items["recording"].map(lambda name: corpus.audio[name].absolute().as_uri())
    origins, checksums = corpus.origins, scored.assessed.items.table.set_index("item")["checksum"]
    audio = origins["item"].map(files.set_axis(corpus.items["item"]))
    origins = origins.assign(audio=audio, checksum=origins["item"].map(checksums))
    write_table(out / paths.ORIGINS.name, origins)
    if corpus.marks is not None:
        write_table(out / paths.MARKS.name, corpus.marks)


def _write_report(scored: Scored, name: str, params: ScoreParams, out: Path) -> None:
    task, model, settings = scored.mapping.task, scored.model, _settings(params)
    assessed = scored.assessed
    of_model = dict(dotted(model.model_dump(include={"audio", "segment", "frontend", "decision"})))
    methods = methods_of(
        "model",
        p=settings | of_model | {"model.backbone": model.backbone, "model.head": model.head},
        items=assessed.items,
        task=task,
        summary=assessed.summary,
        corrected=assessed.corrected,
        leaks=texts_of(assessed.findings, "leak", "corrected"),
        detector=model.task.detects,
        run=model.training,
        classes=scored.mapping.in_words,
    )
    plots = score_plots(assessed.predictions, task, assessed.summary) | assessed.plots
    report = Report(name, scored.data, task, assessed.summary, assessed.findings, methods, plots)
    report.write(
        out,
        "model",
        model={
            "folder": name,
            "trained on": model.training.data,
            "task": model.training.task,
            "classes": ", ".join(model.classes),
            "backbone": model.backbone,
            "method": model.training.method,
            "members": ", ".join(dict.fromkeys(member.name for member in model.members)),
        },
        params=settings,
        classes=scored.mapping.in_words,
        trivial_fit=scored.trivial_fit,
    )


def _settings(params: ScoreParams) -> dict[str, Any]:
    return dict(dotted(params.model_dump(exclude={"data": {"also"}})))
