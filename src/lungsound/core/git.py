"""Calls git on the repository of one folder, and on no other."""

import os
import subprocess
from pathlib import Path

from lungsound.core.errors import InputError

# Set while a git hook runs, they would point at the hook's repository.
_OUTER = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY")


def git(
    *arguments: str, folder: Path | None = None, check: bool = False
) -> subprocess.CompletedProcess[str]:
    """With `check`, a failure is an InputError in git's own words."""
    environment = {key: value for key, value in os.environ.items() if key not in _OUTER}
    result = subprocess.run(
        ["git", "-c", "core.quotepath=off", *arguments],
        cwd=folder,
        env=environment | {"GIT_TERMINAL_PROMPT": "0"},
        capture_output=True,
        encoding="utf-8",
        errors="surrogateescape",
    )
    if check and result.returncode:
        lines = (result.stderr or result.stdout).strip().splitlines() or ["git failed"]
        raise InputError(next((line for line in lines if line.startswith("fatal:")), lines[-1]))
    return result
