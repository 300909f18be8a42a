"""Writes the folder of `lungsound score --out`, which never costs a user a file."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from lungsound.audio.folders import is_litter
from lungsound.core import paths
from lungsound.core.errors import InputError, listed
from lungsound.core.files import read_json, require_writable, write_json, write_text
from lungsound.core.findings import texts_of
from lungsound.core.params_file import dotted
from lungsound.core.tables import write_table
from lungsound.corpora.corpus import Corpus
from lungsound.evaluation.figures import score_plots
from lungsound.evaluation.levels import IS_FINAL
from lungsound.evaluation.methods import Kind, methods_of
from lungsound.evaluation.report import Report
from lungsound.scoring.params import ScoreParams
from lungsound.scoring.scored import Scored

_FIGURES = ("confusion", "roc", "reliability", "events")
_ALWAYS = (
    "scores.json", "details.json", "predictions.csv", "origins.csv", "about.json", "report.html",
    "paper/methods.md", *(f"paper/table.{kind}" for kind in ("csv", "md", "tex")),
)  # fmt: skip
_OF_FIGURES = (
    *(f"{name}.png" for name in _FIGURES),
    *(f"paper/{name}.{kind}" for name in _FIGURES for kind in ("svg", "pdf", "txt")),
)
# A user's own table may well have one of these names, but not its header.
_HEADERS = {
    "events.csv": b"item,recording,channel,patient,seed,fold,start,end,predicted,probability",
    "marks.csv": b"item,start,end,label,is_exact",
}


def check_folder(out: Path, inputs: Iterable[Path] = ()) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"--out is {out}, which is a file. Give a folder.")
    require_writable(out / _ALWAYS[0], "--out")
    held = sorted(p.name for p in out.glob("*") if not is_litter(p.name))
    if held and not _is_ours(out):
        raise InputError(
            f"--out is {out}, which holds {listed(held, 3)}, and was not written by `lungsound "
            "score`. Give a new or empty folder."
        )
    ours, read = _our_files(out), {path.resolve() for path in inputs}
    at_risk = [p for p in ours if p.resolve() in read or not _has_our_header(p)]
    if at_risk:
        raise InputError(
            f"--out is {out}, where the scores would replace your {at_risk[0].name}. Give a new "
            "or empty folder."
        )


def write_folder(out: Path, scored: Scored, name: str, corpus: Corpus, params: ScoreParams) -> None:
    """`name` is that of the model or the predictions. Call `check_folder` first."""
    settings = dict(dotted(params.model_dump(exclude={"data": {"also"}})))
    _clear(out)
    _write_origins(scored, corpus, settings, out)
    write_json(out / "scores.json", scored.assessed.scores | {"data": scored.data})
    write_json(out / "details.json", scored.details)
    write_table(out / "predictions.csv", scored.predictions)
    if scored.events is not None:
        write_table(out / "events.csv", scored.events)
    _write_report(scored, name, settings, out)


def _write_origins(scored: Scored, corpus: Corpus, settings: dict[str, Any], out: Path) -> None:
    """What `review` and `compare` find in a run's data/. The audio stays where it is."""
    about = {
        "task": asdict(scored.mapping.task),
        "labels": corpus.task.classes,
        "audio": scored.assessed.items.audio,
        "params": settings,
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


def _write_report(scored: Scored, name: str, settings: dict[str, Any], out: Path) -> None:
    task, model, assessed = scored.mapping.task, scored.model, scored.assessed
    kind: Kind = "model" if model else "predictions"
    facts: dict[str, Any] = {"classes": scored.mapping.in_words, "checks": scored.audit}
    facts["is_final"], of_model = IS_FINAL in scored.predictions, {}
    if model:
        sections = model.model_dump(include={"audio", "segment", "frontend", "decision"})
        of_model = dict(dotted(sections))
        of_model |= {"model.backbone": model.backbone, "model.head": model.head}
        facts |= {"model": model, "run": model.training, "detector": model.task.detects}
    methods = methods_of(
        kind,
        p=settings | of_model,
        items=assessed.items,
        task=task,
        summary=assessed.summary,
        corrected=assessed.corrected,
        leaks=texts_of(assessed.findings, "leak", "corrected"),
        **facts,
    )
    plots = score_plots(assessed.predictions, task, assessed.summary) | assessed.plots
    report = Report(name, scored.data, task, assessed.summary, assessed.findings, methods, plots)
    report.write(out, kind, params=settings, trivial_fit=scored.trivial_fit, **facts)


def _clear(out: Path) -> None:
    """Of earlier scores, so that none is left beside the new ones. Git ignores what comes."""
    for path in _our_files(out):
        if path.name != "about.json":  # by which the folder is known, should the rest fail
            path.unlink()
    if not (out / ".gitignore").exists():
        write_text(out / ".gitignore", "*\n")


def _our_files(out: Path) -> list[Path]:
    return [out / name for name in (*_ALWAYS, *_OF_FIGURES, *_HEADERS) if (out / name).is_file()]


def _is_ours(out: Path) -> bool:
    try:
        return {"task", "labels", "audio", "params"} <= set(read_json(out / "about.json"))
    except (OSError, ValueError, TypeError):
        return False


def _has_our_header(path: Path) -> bool:
    with path.open("rb") as file:
        return path.name not in _HEADERS or file.readline(200).strip() == _HEADERS[path.name]
