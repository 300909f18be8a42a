"""What `lungsound compare` does: two runs' params and scores side by side, and a verdict."""

import json
import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from pydantic import TypeAdapter

from lungsound.core import paths
from lungsound.core.errors import InputError, listed, printable
from lungsound.core.files import read_json
from lungsound.core.tables import read_table
from lungsound.core.task import Task
from lungsound.corpora.registry import CORPORA
from lungsound.evaluation.difference import Difference, differences
from lungsound.experiments.history import Run, find_run, md5, require_project
from lungsound.experiments.overrides import spelt
from lungsound.experiments.study import SCORES
from lungsound.tasks.detection.scores import EVENT_SCORES, with_counts

_IDENTITY = ["item", "patient", "start", "end", "label"]
_MORE_SEEDS = "Run both with more seeds, as in -S 'seeds=[0,1,2,3,4]'."


@dataclass(frozen=True)
class Side:
    run: Run
    predictions: pd.DataFrame
    task: Task
    data: str
    marks: pd.DataFrame | None  # of a detector's test items

    @property
    def seeds(self) -> set[int]:
        return set(self.predictions["seed"])


def compare(first: str, second: str, score: str | None) -> str:
    require_project()
    a, b = map(_read, (find_run(first), find_run(second)))
    _require_same_items(a, b)
    found = differences(a.predictions, b.predictions, a.task)
    found = {k: v for k, v in found.items() if k not in EVENT_SCORES or not math.isnan(v.first)}
    main = "event_f1" if "event_f1" in found else CORPORA[a.run.params["data.name"]].main_score
    score, width = (score or main).lower(), max(10, *(len(SCORES[name]) + 1 for name in found))
    if score not in found:
        raise InputError(f"--score is {score}, but these runs have {', '.join(found)}.")
    items, patients = (a.predictions[column].nunique() for column in ("item", "patient"))
    sides = (("A", a), ("B", b))
    lines = [
        *(f"{n}: {own.run.name} ({own.data}), {len(own.seeds)} seed(s)" for n, own in sides),
        f"Both were tested on the same {items} items of {patients} patients.",
        "",
        *_changes(a.run, b.run),
        "",
        f"{'':<{width}}{'A':>7}{'B':>7}{'B - A':>8}   95% interval",
        *(_line(SCORES[name].ljust(width), own) for name, own in found.items()),
        "",
        *verdict(SCORES[score], found[score], len(a.seeds), len(b.seeds)),
        *(f"{n} is LEAKY, so its score is flattered." for n, own in sides if "LEAKY" in own.data),
    ]
    return "\n".join(map(printable, lines))


def verdict(name: str, own: Difference, first_seeds: int, second_seeds: int) -> Iterator[str]:
    if math.isnan(own.low):
        yield f"No verdict: these test items give {name} no interval."
        return
    size = f"{abs(own.points):.1f} points {'higher' if own.points > 0 else 'lower'} than A's"
    finding = f"B's {name} is " + (size if own.points else "the same as A's")
    if own.low <= 0 <= own.high:
        yield f"{finding}. The difference is not distinguishable from noise."
    elif max(first_seeds, second_seeds) > 1:
        yield f"{finding}. The difference is distinguishable from noise, of patients and of seeds."
    else:
        yield f"{finding}. The difference is distinguishable from the noise of patients alone."
    if max(first_seeds, second_seeds) == 1:
        yield "With one seed each, the interval leaves out the noise of training."
        yield _MORE_SEEDS
    elif min(first_seeds, second_seeds) == 1:
        yield f"The run with one seed is taken to vary as the other does. {_MORE_SEEDS}"
    elif min(first_seeds, second_seeds) == 2:
        yield "Two seeds say little of the noise of training, so the interval is wide."
        yield _MORE_SEEDS


def _read(run: Run) -> Side:
    scored = {dep["path"]: dep["md5"] for dep in run.stages["evaluate"]["deps"]}
    with tempfile.TemporaryDirectory() as folder:
        file = run.copy(paths.PREDICTIONS, Path(folder, "predictions.csv"))
        if md5(file.read_bytes()) != scored[paths.PREDICTIONS.as_posix()]:
            raise InputError(f"{run.name} has not scored its {paths.PREDICTIONS}. Run `dvc repro`.")
        about = read_json(run.copy(paths.ABOUT_ITEMS, Path(folder, "about.json")))
        task = TypeAdapter(Task).validate_python(about["task"])
        predictions, marks = read_table(file), None
        if task.detects:
            events, marks = (
                read_table(run.copy(own, Path(folder, own.name)))
                for own in (paths.FOUND, paths.MARKS)
            )
            predictions = with_counts(predictions, events, marks)
            marks = marks[marks["item"].isin(predictions["item"])].reset_index(drop=True)
        return Side(run, predictions, task, json.loads(run.text(paths.SCORES))["data"], marks)


def _require_same_items(a: Side, b: Side) -> None:
    ours, theirs = (side.predictions[_IDENTITY].drop_duplicates() for side in (a, b))
    joined = ours.merge(theirs, how="outer", indicator=True)
    odd = joined.loc[joined["_merge"] != "both", "item"].unique()
    causes = [
        key
        for key, value in a.run.params.items()
        if key.split(".")[0] in ("data", "demo", "task", "split") and b.run.params.get(key) != value
    ]
    why = f" They differ in {listed(causes)}." if causes else ""
    if len(odd):
        raise InputError(
            f"{a.run.name} and {b.run.name} have different test items, so their scores cannot be "
            f"paired: of their {len(ours)} and {len(theirs)}, {len(odd)} are in one only or have "
            f"another patient, time or label ({listed(list(odd), 3)}).{why}"
        )
    if replace(a.task, name="") != replace(b.task, name=""):
        raise InputError(f"{a.run.name} and {b.run.name} score different classes.{why}")
    if a.marks is not None and not a.marks.equals(b.marks):
        raise InputError(f"{a.run.name} and {b.run.name} are scored against different marks.{why}")


def _changes(a: Run, b: Run) -> Iterator[str]:
    old, new = a.params, b.params
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    yield "Params that differ:" if keys else "Their params are the same."
    yield from (f"  {key}: {spelt(old.get(key))} -> {spelt(new.get(key))}" for key in keys)
    before, after = a.checksums("deps"), b.checksums("deps")
    changed = [path for path in before | after if before.get(path) != after.get(path)]
    if code := [path for path in changed if path.startswith("src/")]:
        yield f"Code that differs: {listed(code, 5)}"
    for path, what in {paths.CORPUS_LISTING: "corpus", paths.WEIGHTS_LISTING: "weights"}.items():
        if path.as_posix() in changed:
            yield f"The files of the {what} differ."


def _line(name: str, own: Difference) -> str:
    ends = "none" if math.isnan(own.low) else f"{own.low:+.1f} to {own.high:+.1f}"
    line = f"{own.first:>7.1f}{own.second:>7.1f}{own.points:>+8.1f}   {ends}"
    return name + line.replace("+nan", " n/a").replace("nan", "n/a")
