"""What `lungsound score` does, from a model's folder to the files of its scores."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lungsound.core.errors import InputError
from lungsound.core.files import write_json, write_text
from lungsound.core.params_file import dotted
from lungsound.core.tables import write_table
from lungsound.corpora.opening import open_corpus
from lungsound.evaluation import figures, plot_data
from lungsound.evaluation.assessment import print_scores
from lungsound.evaluation.report import render_report
from lungsound.evaluation.summary import headline
from lungsound.models.description import read_description
from lungsound.models.folder import model_folder
from lungsound.scoring.params import ScoreParams, cache_folder, score_params
from lungsound.scoring.scored import Part, Scored, score


def run_score(
    model: Path, changes: Mapping[str, Any], part: Part | None, out: Path | None, trust_code: bool
) -> None:
    model = model_folder(model)
    params = score_params(changes, read_description(model).training.task)
    if out and out.exists() and not out.is_dir():
        raise InputError(f"--out is {out}, which is a file. Give a folder.")
    corpus = open_corpus(params.data, params.task, params.demo, cache_folder())
    if out:
        out.mkdir(parents=True, exist_ok=True)  # so that a fault shows before the work
    scored = score(model, corpus, params.evaluate, part, trust_code)
    print_scores(scored.data, headline(scored.summary), [scored.meeting.in_words, *scored.caveats])
    if not out:
        print("For the report and the predictions, add --out FOLDER.")
        return
    write_json(out / "scores.json", scored.scores)
    write_json(out / "details.json", scored.details)
    write_table(out / "predictions.csv", scored.predictions)
    if scored.events is not None:
        write_table(out / "events.csv", scored.events)
    write_text(out / "report.html", _report(scored, model, params, out))
    print(f"report: {out / 'report.html'}")


def _report(scored: Scored, model: Path, params: ScoreParams, out: Path) -> str:
    task, training, name = scored.meeting.task, scored.model.training, model.resolve().name
    roc = plot_data.roc_table(scored.predictions, task.classes)
    drawn = {
        "confusion": figures.confusion_figure(scored.predictions, task.classes),
        "roc": figures.roc_figure(roc, task.classes),
    }
    drawn |= {"events": scored.events_figure} if scored.events_figure else {}
    caption = f"{name} on {scored.data}"
    return render_report(
        "model",
        {kind: figures.save(own, out / f"{kind}.png", caption) for kind, own in drawn.items()},
        model={
            "folder": name,
            "trained on": training.data,
            "task": training.task,
            "classes": ", ".join(scored.model.classes),
            "backbone": scored.model.backbone,
            "method": training.method,
            "members": ", ".join(dict.fromkeys(own.name for own in scored.model.members)),
        },
        params=dict(dotted(params.model_dump(exclude={"data": {"also"}}))),
        data=scored.data,
        task=task,
        classes=scored.meeting.in_words,
        trivial_fit=scored.trivial_fit,
        summary=scored.summary,
        caveats=scored.caveats,
    )
