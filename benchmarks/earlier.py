"""An earlier commit's files, against which today's code is timed."""

import subprocess
from pathlib import Path

REPOSITORY = Path(__file__).parent.parent
RELEASE = "52a4e0c"


def has_commit(revision: str) -> bool:
    command = ["git", "cat-file", "-e", f"{revision}^{{commit}}"]
    return not subprocess.run(command, cwd=REPOSITORY, capture_output=True).returncode


def unpack(revision: str, folder: Path) -> None:
    archive = subprocess.check_output(["git", "archive", revision], cwd=REPOSITORY)
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
