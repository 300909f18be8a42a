"""What `lungsound study` does, from a name to a table."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from lungsound.core.errors import InputError, listed, printable
from lungsound.core.files import write_text
from lungsound.core.params_file import dotted, read_mapping
from lungsound.core.tables import write_table
from lungsound.evaluation.plotting import journal_style, save_plot
from lungsound.experiments.arms import Planned, plan
from lungsound.experiments.chart import study_chart
from lungsound.experiments.matrix import matrix_rows, with_single_corpora
from lungsound.experiments.overrides import as_flags, overlaid, parse_override, spelt, without_paths
from lungsound.experiments.results import (
    Results,
    arm_rows,
    as_frame,
    as_latex,
    as_markdown,
    as_text,
)
from lungsound.experiments.running import experiment_name, run_arms
from lungsound.experiments.runs import require_project
from lungsound.experiments.study import Study, find_study, read_study, slug
from lungsound.tasks.detection.scores import EVENT_SCORES

OUTPUTS = Path("data/studies")  # git ignores it


def run_study(
    name: str,
    flags: Sequence[str],
    recipe: str | None,
    only: Sequence[str],
    out: Path | None,
    dry_run: bool,
) -> None:
    path = find_study(name)
    study, name = read_study(path), slug(path.stem) or "study"
    study = study.model_copy(update={"recipe": recipe or study.recipe})
    planned = plan(study, dict(dotted(read_mapping())), list(map(parse_override, flags)), only)
    title = f"{name}: {study.about}" if study.about else name
    if recipe and (own_recipe := [arm.name for arm in planned if arm.arm.recipe]):
        raise InputError(
            f"--recipe cannot replace an arm's own: {listed(own_recipe, 4)}. Leave it out."
        )
    planned = with_single_corpora(planned) if study.across_corpora else planned
    _announce(title, name, study, planned)
    if dry_run:
        return
    require_project()
    (folder := out or OUTPUTS / name).mkdir(parents=True, exist_ok=True)
    runs = run_arms(name, planned)
    asked = [
        *(["--recipe", recipe] if recipe else []),
        *(w for f in flags for w in ("-S", without_paths(f))),
    ]
    asked += [word for pattern in only for word in ("--only", pattern)]
    rows = (
        list(matrix_rows(planned, runs)) if study.across_corpora else arm_rows(study, planned, runs)
    )
    source = study.paper.source if study.paper else None
    scores = study.scores
    if not EVENT_SCORES.keys() & scores and any("event_f1" in row.scores for row in rows):
        scores = ["event_f1", *scores]
    _write(Results(title, scores, rows, source, shlex.join(asked), study.baseline), folder)
    if failed := list(dict.fromkeys(r.cell[0] if r.cell else r.arm for r in rows if r.has_failed)):
        raise InputError(
            f"{len(failed)} of {len(planned)} arms failed: {listed(failed)}. Mend the cause and "
            "run the same command, which repeats only those."
        )


def _announce(title: str, name: str, study: Study, planned: Sequence[Planned]) -> None:
    print(printable(" ".join(title.split())))
    names = [experiment_name(name, arm.name) for arm in planned]
    for experiment, arm in zip(names, planned, strict=True):
        print(printable(f"  {experiment:<{max(map(len, names))}}  {_in_short(arm)}".rstrip()))
    corpora = dict.fromkeys(arm.values["data.name"] for arm in planned)
    print(f"The study has {len(planned)} arm(s). Their data is {' and '.join(corpora)}.")
    theirs = overlaid({}, study.paper.params if study.paper else {})
    if lacking := {k: v for k, v in theirs.items() if planned[-1].values.get(k) != v}:
        print(f"For the paper's data and protocol, add: {as_flags(lacking)}")


def _in_short(arm: Planned) -> str:
    """What the arm itself sets, at the values that it will run with."""
    origins = {"recipe": arm.arm.recipe, "from": arm.arm.start_from}
    keys = [*(["data.name", "data.also"] if arm.scored_on else []), *overlaid({}, arm.arm.params)]
    settings = (f"{key}={spelt(arm.values.get(key))}" for key in keys)
    named = (f"{kind} {name};" for kind, name in origins.items() if name)
    return " ".join([*named, *settings]).rstrip(";")


def _write(results: Results, folder: Path) -> None:
    write_text(folder / "table.md", as_markdown(results))
    write_text(folder / "table.tex", as_latex(results))
    write_table(folder / "table.csv", as_frame(results))
    with journal_style():
        chart, caption = study_chart(results), f"{results.title} {results.caption}"
        save_plot(chart, folder / "chart.png", folder, results.marks, caption, results.caption)
    print(f"\n{as_text(results)}")
    print(
        f"In {folder}: table.md, table.csv, table.tex, and chart.png, .svg, .pdf and .txt",
        flush=True,
    )
