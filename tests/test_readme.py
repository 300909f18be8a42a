"""The README's commands, as they are written and in their order, at a tiny size."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from helpers import ROOT, STORED, git
from lungsound.files import read_json, write_bytes
from lungsound.params.reading import dotted, read_mapping
from lungsound.project.contents import project_files
from lungsound.recipes.book import write_values

README = (ROOT / "README.md").read_text()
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


@pytest.fixture
def project(tmp_path, demo_folder):
    """With what the README expects around it. ICBHI's download holds the demo."""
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


@pytest.mark.usefixtures("git_identity")
def test_the_readmes_commands_run_in_its_order(project, checkpoint):
    setting_up, experimenting = re.findall(r"```sh\n(.*?)```", README, re.DOTALL)[:2]
    assert setting_up.startswith("make run")  # which installs, and then calls dvc repro
    activation, *commands = experimenting.splitlines()
    assert activation == "source .venv/bin/activate"
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])

    for command in ("dvc repro", *commands):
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

    values = dict(dotted(read_mapping(project / "params.yaml")))
    assert values["model.options"]["stages"] == 3  # of the recipe best
    assert len(read_json(project / "data" / "model" / "model.json")["members"]) == 4
    assert "wheeze" in (project / "a.html").read_text()
