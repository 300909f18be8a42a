"""Runs that git and DVC hold: experiments, revisions and the workspace."""

import hashlib
import shutil
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError

from lungsound.core.errors import InputError, listed
from lungsound.core.git import git
from lungsound.core.params_file import PARAMS_FILE, dotted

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
