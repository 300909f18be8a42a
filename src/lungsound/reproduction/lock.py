"""Judges whether dvc.lock is stale, without running anything or needing DVC's cache.

`git diff` cannot: float noise changes the checksums of data on every machine.
"""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lungsound.core.errors import InputError
from lungsound.core.params_file import read_mapping
from lungsound.reproduction.dvc import run_dvc


def staleness(project: Path) -> list[str]:
    """Every reason why the lock does not describe the project as it stands."""
    if not (project / "dvc.lock").is_file():
        return ["there is no dvc.lock"]
    stages = read_mapping(project / "dvc.yaml")["stages"]
    locked = read_mapping(project / "dvc.lock").get("stages") or {}
    if never_run := [name for name in stages if name not in locked]:
        return [f"stage {name} has never run" for name in never_run]
    produced = {out["path"]: out["md5"] for name in stages for out in locked[name].get("outs", [])}
    reasons = list(_changed_sources(project, produced))
    for name, stage in stages.items():
        reasons += [
            f"{name} has not run since {dep['path']} was last made"
            for dep in locked[name].get("deps", [])
            if produced.get(dep["path"], dep["md5"]) != dep["md5"]
        ]
        reasons += [
            f"{path} is not what {name} wrote"
            for path in _committed_outputs(stage)
            if _md5(project / path) != produced.get(path, "")
        ]
    return reasons


def _changed_sources(project: Path, produced: dict[str, str]) -> Iterator[str]:
    """Code, params and commands. What stages produce is absent from a fresh clone."""
    status = run_dvc(project, "status", "--json", capture=True)
    if status.returncode:
        raise InputError(f"dvc status failed: {status.stderr.strip()}")
    for stage, findings in json.loads(status.stdout).items():
        for finding in findings:
            if finding == "changed command":
                yield f"{stage}: its command changed"
            changed = finding.get("changed deps", {}) if isinstance(finding, dict) else {}
            for path, change in changed.items():
                if isinstance(change, dict):
                    yield f"{stage}: {', '.join(change)} in {path} changed"
                elif Path(path).as_posix() not in produced or change == "new":
                    yield f"{stage}: {path} is {change}"


def _committed_outputs(stage: dict[str, Any]) -> Iterator[str]:
    for kind in ("outs", "metrics", "plots"):
        for entry in stage.get(kind, []):
            if isinstance(entry, dict):
                yield from (path for path, flags in entry.items() if flags.get("cache") is False)


def _md5(path: Path) -> str | None:
    if not path.is_file():
        return None
    return hashlib.md5(path.read_bytes(), usedforsecurity=False).hexdigest()
