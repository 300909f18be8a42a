"""The reproduction check: a fresh lock, then the same scores from a run with empty caches."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lungsound.core.errors import InputError, raise_if_any
from lungsound.core.files import read_json
from lungsound.reproduction.dvc import run_dvc
from lungsound.reproduction.lock import staleness
from lungsound.reproduction.scratch import clone_into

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
