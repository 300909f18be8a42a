"""`lungsound init`, and the wheel."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib import metadata

import pytest

from helpers import README_BLOCKS, ROOT, STORED, TINY, git, rarely
from lungsound.core.errors import InputError
from lungsound.core.files import write_bytes
from lungsound.core.params_file import dotted, read_mapping
from lungsound.project import creation
from lungsound.project.creation import create_project, project_files
from lungsound.recipes.book import default_values, write_values

pytestmark = pytest.mark.usefixtures("without_shipped_weights")


@pytest.fixture(autouse=True)
def no_git_identity(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("home")
    (home / ".gitconfig").write_text("[user]\n\tuseConfigOnly = true\n")
    for name in [name for name in os.environ if name.startswith(("GIT_", "XDG_", "EMAIL"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(home / "dvc"))


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_new_project_is_committed_whole_and_a_second_call_changes_nothing(tmp_path):
    assert "Made" in create_project(folder := tmp_path / "new" / "my study")
    assert set(git(folder, "ls-files").splitlines()) == set(project_files())
    assert "already" in create_project(folder)
    assert not git(folder, "status", "--porcelain")
    assert len(git(folder, "log", "--oneline").splitlines()) == 1


def test_an_identity_set_later_replaces_the_stand_in(tmp_path):
    assert "stand-in" in create_project(tmp_path)
    git(tmp_path, "config", "--global", "user.name", "later")
    assert git(tmp_path, "config", "user.name") == "later\n"


def test_a_users_files_index_and_name_are_respected(tmp_path):
    git(tmp_path, "init")
    git(tmp_path, "config", "user.name", "test")
    git(tmp_path, "config", "user.email", "test@example.invalid")
    for name in ("README.md", "staged.csv"):
        (tmp_path / name).write_text("mine")
    git(tmp_path, "add", "staged.csv")

    assert "Kept your README.md" in create_project(tmp_path)

    assert (tmp_path / "README.md").read_text() == "mine"
    assert git(tmp_path, "status", "--porcelain") == "A  staged.csv\n?? README.md\n"
    assert git(tmp_path, "log", "--format=%an") == "test\n"


@pytest.mark.parametrize("name", ["params.yaml", "src", "data/model/a", "plots/roc.png"])
def test_a_file_in_the_way_stops_it_before_it_writes(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name.removesuffix('/a')} would be overwritten"):
        create_project(tmp_path)
    assert files_in(tmp_path) == {tmp_path / name: b"mine"}


def test_a_users_gitignore_keeps_its_lines_and_gets_ours_once(tmp_path):
    (tmp_path / ".gitignore").write_bytes(b"*.bak\r\n*.swp\r\n/notes")
    assert "Added to your .gitignore" in create_project(tmp_path)
    lines = (tmp_path / ".gitignore").read_text().splitlines()
    assert lines[:3] == ["*.bak", "*.swp", "/notes"]
    assert lines[3:] == [
        own for own in (ROOT / ".gitignore").read_text().splitlines() if own != "*.swp"
    ]
    assert "already" in create_project(tmp_path)


def test_a_checkouts_overrides_do_not_reach_a_new_project(tmp_path, monkeypatch):
    create_project(checkout := tmp_path / "checkout")
    shutil.copy(ROOT / "LICENSE", checkout)
    write_values(checkout / "params.yaml", {"data.name": "icbhi", "data.path": "x", "seeds": [7]})
    monkeypatch.setattr(creation, "_SHIPPED", checkout)
    create_project(tmp_path / "new")
    assert dict(dotted(read_mapping(tmp_path / "new" / "params.yaml"))) == default_values()


def test_every_import_is_a_declared_dependency():
    """The wheel's test borrows this environment's packages, so it could not tell."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = {
        re.match(r"[\w.-]+", line)[0].lower()
        for line in project["dependencies"] + extras["train"] + extras["dask"] + extras["hub"]
    }
    declared |= {"pydantic-core", "dask", "cloudpickle"}  # pinned by pydantic and distributed
    owners = metadata.packages_distributions()
    for path in (ROOT / "src" / "lungsound").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                name = (getattr(node, "module", None) or node.names[0].name).partition(".")[0]
                if name not in {*sys.stdlib_module_names, "lungsound"}:
                    assert {o.lower().replace("_", "-") for o in owners[name]} & declared, name


@pytest.mark.slow
@pytest.mark.parametrize("goal", rarely(["project", "model"], "model"))
def test_from_the_wheel_in_a_new_environment(goal, tmp_path, checkpoint, monkeypatch):
    def run(*command, cwd=tmp_path):
        result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    venv.create(environment := tmp_path / "venv")
    # torch takes minutes to install, so the dependencies are borrowed. The checkout is not.
    (site,) = environment.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("PATH", f"{environment / 'bin'}{os.pathsep}{os.environ['PATH']}")
    run("python", "-m", "pip", "install", "--no-index", "-I", "--no-deps", *tmp_path.glob("*.whl"))
    assert run("python", "-c", "import lungsound; print(lungsound.__file__)").startswith(str(site))

    write_bytes(tmp_path / "recordings" / "H002_L1.flac", (STORED / "demo.flac").read_bytes())
    assert re.search(r"patient .*\n *H002 ", run("bash", "-c", README_BLOCKS[0]))
    assert "H002_L1" in (tmp_path / "answers.html").read_text()

    run("lungsound", "init", study := tmp_path / "my study")
    tracked = set(git(study, "ls-files").splitlines())
    assert {name for name in tracked if "/shipped/" not in name} == set(project_files())
    assert "src/lungsound/shipped/pretrained-2/model.onnx" in tracked
    if goal == "project":  # test_readme.py trains in a project of these files
        return
    small = TINY | {"demo.patients": 10, "model.weights": str(checkpoint)}
    write_values(study / "params.yaml", small)
    run("python", "-m", "dvc", "exp", "run", "-S", "method=cotuning", cwd=study)
    model = shutil.copytree(study / "data" / "model", tmp_path / "model")
    shutil.rmtree(study)

    rows = run(
        "lungsound", "predict", model, STORED / "demo.flac", "--format=json", "--plot=p.html"
    )

    assert json.loads(rows)[0]["predicted"] in ("normal", "crackle", "wheeze", "both")
    assert "cotuning" in (tmp_path / "p.html").read_text()
