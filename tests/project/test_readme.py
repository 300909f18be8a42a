"""The README's commands and the notebook's page, as they are written, at a tiny size."""

import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from helpers import README_BLOCKS, ROOT, STORED, git
from lungsound.core.files import read_json, write_bytes
from lungsound.core.params_file import dotted, read_mapping
from lungsound.project.creation import project_files
from lungsound.recipes.book import write_values

_, SETTING_UP, EXPERIMENTING = README_BLOCKS  # the first is run from the wheel, in test_init.py
ACTIVATION, *COMMANDS = EXPERIMENTING.splitlines()
# What makes a run long. None of these is a list, so those stay as DVC has written them.
SIZE = {
    "demo.patients": 10,
    "split.folds": 2,
    "segment.seconds": 1,
    "segment.long": "truncate",
    "train.epochs": 1,
    "evaluate.resamples": 200,
    "compute.checkpoints_gb": 0,
    **{f"augment.{effect}.probability": 0 for effect in ("volume", "noise", "pitch", "speed")},
}
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_shipped_weights")]


@pytest.fixture(scope="module")
def project(tmp_path_factory, demo_folder, git_identity):
    """With what the README expects around it. ICBHI's download holds the demo."""
    tmp_path = tmp_path_factory.mktemp("readme")
    project = tmp_path / "clone"
    for name, content in project_files().items():
        write_bytes(project / name, content)
    shutil.copytree(ROOT / "metrics", project / "metrics")  # experiments keep only tracked files
    shutil.copytree(demo_folder, project / ".cache" / "downloads" / "icbhi")
    shutil.copy(STORED / "demo.flac", project / "a.wav")
    files = sorted(shutil.copytree(demo_folder, tmp_path / "audio").rglob("*.wav"))
    pd.DataFrame(
        {"file": path.relative_to(tmp_path), "patient": path.name[:3], "label": label}
        for path, label in zip(files, ["normal", "wheeze"] * len(files), strict=False)
    ).to_csv(tmp_path / "study.csv", index=False)
    git(project, "init")
    git(project, "add", "--all")
    git(project, "commit", "--message", "Start")
    return project


@pytest.fixture(scope="module")
def shell(project, checkpoint):
    """Runs a command at the tiny size, and gives its output."""
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])

    def run(command):
        write_values(project / "params.yaml", SIZE | {"model.weights": str(checkpoint)})
        result = subprocess.run(
            ["bash", "-c", command],
            cwd=project,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, f"{command}\n{result.stdout}{result.stderr}"
        assert "Traceback" not in result.stderr, command
        return result.stdout

    return run


@pytest.fixture(scope="module")
def run_through(shell):
    """Runs the commands up to a given one, each once. All together outlast one test's time."""
    once = cache(shell)
    return lambda last: [
        once(line) for line in ("dvc repro", *COMMANDS[: COMMANDS.index(last) + 1])
    ]


def test_the_commands_start_from_what_these_tests_stand_in_for():
    assert SETTING_UP.startswith("make run")  # which installs, and then calls dvc repro
    assert ACTIVATION == "source .venv/bin/activate"


@pytest.mark.parametrize("command", COMMANDS, ids=lambda line: line.partition("#")[0].strip())
def test_a_command_runs_after_those_before_it(command, run_through):
    run_through(command)


def test_the_commands_leave_what_the_readme_says(project, run_through):
    run_through(COMMANDS[-1])
    values = dict(dotted(read_mapping(project / "params.yaml")))
    assert values["model.options"]["stages"] == 3  # of the recipe best
    assert len(read_json(project / "data" / "model" / "model.json")["members"]) == 2
    assert "wheeze" in (project / "a.html").read_text()


def test_the_notebooks_page_runs_as_written(project, run_through, shell, monkeypatch, capsys):
    run_through(COMMANDS[-1])
    git(project, "restore", "params.yaml")
    page = (ROOT / "docs" / "notebook.md").read_text()
    code, commands = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(project)
    exec(code, names := {})
    assert names["report"].scores["auroc"] > 80 and "as_trivial" in capsys.readouterr().out
    *_, verdict = map(shell, commands.splitlines())
    assert "Both were tested on the same" in verdict and "B's AS is" in verdict
