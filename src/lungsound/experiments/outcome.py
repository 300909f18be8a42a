"""What a finished run predicted, or what `lungsound score` wrote into a folder."""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from lungsound.core import paths
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.findings import Finding, findings_in
from lungsound.core.tables import read_table
from lungsound.core.task import Task
from lungsound.experiments.history import Run, find_run, md5, require_project
from lungsound.tasks.unjudged import judged

_NEEDED = ("item", "recording", "patient", "start", "end", "seed", "fold")


@dataclass(frozen=True)
class Outcome:
    name: str
    run: Run | None  # None for a folder
    params: dict[str, Any]
    details: dict[str, Any]
    about: dict[str, Any]
    task: Task
    predictions: pd.DataFrame
    events: pd.DataFrame | None  # that were found, under detection
    marks: pd.DataFrame | None

    @property
    def title(self) -> str:
        """Without the user's folders, for a page that may be passed on."""
        return self.name if self.run else Path(self.name).resolve().name

    @property
    def data(self) -> str:
        return self.details["data"]

    @property
    def findings(self) -> list[Finding]:
        return findings_in(self.details)

    @property
    def seeds(self) -> set[int]:
        return set(self.predictions["seed"])


def read_outcome(name: str) -> Outcome:
    """A folder of scores wins over a run of the same name."""
    folder = Path(name).expanduser()
    if (folder / paths.PREDICTIONS.name).is_file() and (folder / paths.DETAILS.name).is_file():
        with damage_explained(name):
            details = read_json(folder / paths.DETAILS.name)
            return _read(name, None, details, lambda path: folder / path.name)
    if not Path("dvc.yaml").is_file():
        raise InputError(
            f"{name} is no folder that `lungsound score --out` wrote, and there is no dvc.yaml "
            "here. Give such a folder, or run this in the project's root folder."
        )
    require_project()
    run = find_run(name)
    scored = {dep["path"]: dep["md5"] for dep in run.stages["evaluate"]["deps"]}
    with tempfile.TemporaryDirectory() as scratch:
        file = run.copy(paths.PREDICTIONS, Path(scratch, paths.PREDICTIONS.name))
        if md5(file.read_bytes()) != scored[paths.PREDICTIONS.as_posix()]:
            raise InputError(f"{run.name} has not scored its {paths.PREDICTIONS}. Run `dvc repro`.")

        def fetch(path: Path) -> Path:
            return file if path == paths.PREDICTIONS else run.copy(path, Path(scratch, path.name))

        return _read(name, run, json.loads(run.text(paths.DETAILS)), fetch)


@contextmanager
def damage_explained(name: str) -> Iterator[None]:
    """A folder's files may have been edited or lost."""
    try:
        yield
    except (OSError, ValueError, LookupError, TypeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise InputError(
            f"the folder {name} is not as `lungsound score` wrote it ({cause[:200]}). "
            "Run that again."
        ) from None


def _read(
    name: str, run: Run | None, details: dict[str, Any], fetch: Callable[[Path], Path]
) -> Outcome:
    predictions = judged(read_table(fetch(paths.PREDICTIONS))).reset_index(drop=True)
    about = read_json(fetch(paths.ABOUT_ITEMS))
    task = TypeAdapter(Task).validate_python(about["task"])
    shares = [f"p_{label}" for label in task.classes]
    predictions[shares] = predictions[shares].astype(float)
    known = predictions[["label", "predicted"]].isin(task.classes).all(axis=None)
    if predictions.empty or not known or predictions[[*_NEEDED, *shares]].isna().any(axis=None):
        raise ValueError(f"{paths.PREDICTIONS.name} has no rows, blanks or unknown classes")
    events, marks = (
        read_table(fetch(own)) if task.detects else None for own in (paths.FOUND, paths.MARKS)
    )
    params = run.params if run else about["params"]
    return Outcome(name, run, params, details, about, task, predictions, events, marks)
