"""Calls DVC from this interpreter's environment."""

import os
import subprocess
import sys
from pathlib import Path


def run_dvc(project: Path, *arguments: str, capture: bool) -> subprocess.CompletedProcess[str]:
    # An outer run's DVC_ROOT would send the stages to another checkout's files.
    environment = {key: value for key, value in os.environ.items() if key != "DVC_ROOT"}
    # Stages call plain `python`, which must be this one even if the venv is not active.
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    command = [sys.executable, "-m", "dvc", *arguments]
    if capture:
        return subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)
    process = subprocess.Popen(command, cwd=project, env=environment)
    try:
        return subprocess.CompletedProcess(command, process.wait())
    except KeyboardInterrupt:
        process.wait()  # it got the Ctrl-C too; killed, it would not put the workspace back
        raise
