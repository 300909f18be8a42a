"""The reproduction check: a fresh lock, then the same scores from a run in a throwaway copy.

`git diff` cannot: float noise changes the checksums of data on every machine.
"""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from lungsound.core.errors import InputError, raise_if_any
from lungsound.core.files import read_json
from lungsound.core.git import git
from lungsound.core.params_file import PARAMS_FILE, dotted, read_mapping
from lungsound.project.dvc import run_dvc
from lungsound.recipes.book import write_values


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


_DOWNLOADS = Path(".cache/downloads")
_PATH_KEYS = ("data.path", "data.audio", "data.corrections", "model.weights", "frontend.weights")


def clone_into(project: Path, scratch: Path) -> None:
    """Copies what git tracks or would add, as it stands: the files that the lock was judged on."""
    listing = git("ls-files", "-z", "--cached", "--others", "--exclude-standard", folder=project)
    if listing.returncode:
        raise InputError(f"{project} is no git checkout. Run `git init`, and commit the project.")
    for name in listing.stdout.split("\0"):
        if (project / name).is_file():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(project / name, scratch / name)
    git("init", "--quiet", folder=scratch, check=True)

    # Inputs that git ignores stay where they are, and a corpus is not downloaded twice.
    params = dict(dotted(read_mapping(project / PARAMS_FILE)))
    anchored = {
        key: str(project / str(params[key]))
        for key in _PATH_KEYS
        if params.get(key) and (project / str(params[key])).exists()
    }
    write_values(scratch / PARAMS_FILE, anchored)
    if (project / _DOWNLOADS).is_dir():
        shutil.copytree(project / _DOWNLOADS, scratch / _DOWNLOADS)  # Windows allows no symlink


_SCORES = Path("metrics/scores.json")


def check(project: Path, tolerance: float) -> None:
    raise_if_any(
        [f"dvc.lock is stale: {reason}" for reason in staleness(project)],
        "Run `dvc repro`, and commit dvc.lock, metrics/ and plots/.",
    )
    print("dvc.lock is fresh. Running the pipeline in a scratch clone.", flush=True)
    with tempfile.TemporaryDirectory(prefix="lungsound-check-") as folder:
        scratch = Path(folder)
        clone_into(project, scratch)
        if run_dvc(scratch, "repro", "--force", capture=False).returncode:
            raise InputError("the pipeline failed in the scratch clone; its message is above.")
        rerun = read_json(scratch / _SCORES)
    committed = read_json(project / _SCORES)
    print(f"\n{'':<10} {'committed':>16} {'rerun':>16}")
    for key in committed | rerun:
        print(f"{key:<10} {committed.get(key, '-'):>16} {rerun.get(key, '-'):>16}", flush=True)
    raise_if_any(
        disagreements(committed, rerun, tolerance),
        f"The committed scores do not reproduce within {tolerance:g} points.",
    )
    print(f"Reproduced within {tolerance:g} points.")


def disagreements(
    committed: Mapping[str, Any], rerun: Mapping[str, Any], tolerance: float
) -> list[str]:
    def agree(old: Any, new: Any) -> bool:
        if isinstance(old, int | float) and isinstance(new, int | float):
            return round(abs(old - new), 9) <= tolerance
        return bool(old == new)

    return [
        f"{key} is {committed.get(key)} in {_SCORES}, but {rerun.get(key)} when run again."
        for key in {**committed, **rerun}
        if not agree(committed.get(key), rerun.get(key))
    ]
