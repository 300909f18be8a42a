"""Runs that git and DVC hold, or folders that `lungsound score` wrote, and what they predicted."""

import hashlib
import json
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter
from ruamel.yaml import YAML, YAMLError

from lungsound.core import paths
from lungsound.core.errors import InputError, listed
from lungsound.core.files import read_json
from lungsound.core.findings import Finding, findings_in
from lungsound.core.git import git
from lungsound.core.params_file import PARAMS_FILE, dotted
from lungsound.core.tables import read_table
from lungsound.core.vocabulary import Task
from lungsound.tasks.predictions import judged

WORKSPACE = "workspace"
LOCK = Path("dvc.lock")


def require_project() -> None:
    if not Path("dvc.yaml").is_file():
        raise InputError("there is no dvc.yaml here. Run this in the project's root folder.")
    if git("rev-parse", "--verify", "HEAD").returncode:
        raise InputError("DVC's experiments need a git commit. Run `git init`, and commit.")


@dataclass(frozen=True)
class Run:
    name: str
    commit: str | None  # None for the workspace

    def text(self, path: Path) -> str:
        """Of a file that git tracks."""
        if self.commit is None and path.is_file():
            return path.read_text(encoding="utf-8")
        if self.commit:
            shown = git("show", f"{self.commit}:./{path.as_posix()}")
            if not shown.returncode:
                return shown.stdout
        raise InputError(f"{self.name} has no {path}, so it holds no finished run.")

    @cached_property
    def stages(self) -> dict[str, Any]:
        try:
            stages = YAML(typ="safe").load(self.text(LOCK))["stages"]
            if stages["evaluate"]:
                return dict(stages)
        except (YAMLError, KeyError, TypeError):
            pass
        raise InputError(f"{self.name} holds no finished run: its {LOCK} has no evaluate stage.")

    @property
    def params(self) -> dict[str, Any]:
        """By dotted key, those that its scores came from. Its params.yaml may have moved on."""
        return dict(dotted(self.stages["evaluate"]["params"][PARAMS_FILE.name]))

    def checksums(self, kind: str) -> dict[str, str]:
        """Of all stages' `deps` or `outs`, by path."""
        entries = (entry for stage in self.stages.values() for entry in stage.get(kind, []))
        return {entry["path"]: entry["md5"] for entry in entries}

    def copy(self, path: Path, target: Path) -> Path:
        """A file or folder that DVC tracks: from the workspace, DVC's cache or its remote."""
        from dvc.api import DVCFileSystem
        from dvc.exceptions import DvcException
        from dvc_data.index.index import DataIndexError

        if self.commit is None and path.is_file():  # DVC would want its folder in the cache too
            return Path(shutil.copyfile(path, target))
        try:
            files = DVCFileSystem(".", rev=self.commit)
            files.get(path.as_posix(), str(target), recursive=True)
        except (DvcException, DataIndexError, OSError):
            remedy = (
                "Run `dvc repro`."
                if self.commit is None
                else "Get it with `dvc pull`, or run that revision and commit its dvc.lock."
            )
            raise InputError(f"DVC's cache lacks {path} of {self.name}. {remedy}") from None
        return target


def md5(content: bytes) -> str:
    return hashlib.md5(content, usedforsecurity=False).hexdigest()


def experiments() -> dict[str, dict[str, Run]]:
    """By name, and by the commit that each was run on."""
    found: dict[str, dict[str, Run]] = defaultdict(dict)
    listing = git("for-each-ref", "--format=%(objectname) %(refname)", "refs/exps/??/*/*")
    for commit, reference in map(str.split, listing.stdout.splitlines()):
        _, _, first, rest, name = reference.split("/")
        found[name][first + rest] = Run(name, commit)
    return dict(found)


def find_run(name: str) -> Run:
    if name == WORKSPACE:
        return Run(name, None)
    revision = git("rev-parse", "--verify", "--quiet", "--end-of-options", f"{name}^{{commit}}")
    if not revision.returncode:
        return Run(name, revision.stdout.strip())
    known = experiments()
    if name not in known:
        have = f"The experiments are {listed(sorted(known))}." if known else "There is none yet."
        raise InputError(f"{name!r} is not {WORKSPACE}, a git revision or an experiment. {have}")
    runs, head = known[name], git("rev-parse", "HEAD").stdout.strip()
    if head not in runs and len(runs) > 1:
        commits = [str(run.commit)[:7] for run in runs.values()]
        raise InputError(f"several experiments are named {name}. Give one of {listed(commits)}.")
    return runs.get(head) or next(iter(runs.values()))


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
    needed = [*_NEEDED, *(shares if predictions[shares].notna().any(axis=None) else ())]
    if predictions.empty or not known or predictions[needed].isna().any(axis=None):
        raise ValueError(f"{paths.PREDICTIONS.name} has no rows, blanks or unknown classes")
    events, marks = (
        read_table(fetch(path)) if task.detects else None for path in (paths.FOUND, paths.MARKS)
    )
    params = run.params if run else about["params"]
    return Outcome(name, run, params, details, about, task, predictions, events, marks)
