"""The project under real DVC, and the reproduction check."""

import hashlib
import json
import re
import shutil

import pytest

from helpers import ROOT, copy_of_the_code, git, write_params
from lungsound.core.errors import InputError
from lungsound.core.files import read_json, write_json
from lungsound.core.params_file import dotted, read_mapping
from lungsound.project.dvc import run_dvc
from lungsound.project.reproduction import check, clone_into, disagreements, staleness
from lungsound.recipes.book import load_recipe, write_values

SCORES = "metrics/scores.json"
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("git_identity")]


def dvc(folder, *arguments):
    result = run_dvc(folder, *arguments, capture=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def origin(tmp_path_factory, demo_folder):
    """A committed and pushed run, on a corpus outside the project that a relative path names."""
    top = tmp_path_factory.mktemp("projects")
    project = top / "origin"
    shutil.copytree(demo_folder, top / "my corpus")
    copy_of_the_code(project)
    for name in (".gitignore", ".dvcignore", ".dvc/config", ".dvc/.gitignore"):
        (project / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, project / name)
    write_params(project, {"data.name": "icbhi", "data.path": "../my corpus"})
    git(project, "init")
    dvc(project, "remote", "add", "--default", "--force", "store", str(top / "store"))
    dvc(project, "repro")
    git(project, "add", "--all")
    git(project, "commit", "--message", "Run")
    dvc(project, "push")
    return project


@pytest.fixture
def clone(origin, tmp_path):
    folder = origin.with_name(tmp_path.name)
    git(origin, "clone", ".", str(folder))
    yield folder
    shutil.rmtree(folder, ignore_errors=True)


def test_a_pulled_clone_reruns_only_training_for_a_new_method(origin, clone):
    dvc(clone, "pull")
    for name in ("data/model/seed0-fold0.safetensors", "plots/report.html"):
        assert (clone / name).read_bytes() == (origin / name).read_bytes()

    log = dvc(clone, "exp", "run", "-S", "method=stochnorm", "-S", "compute.threads=1")

    # The first stage is the check of all inputs, which always runs.
    assert re.findall(r"Running stage '(\w+)'", log) == ["download", "train", "evaluate"]
    assert "stochnorm" in dvc(clone, "exp", "show", "--csv")
    assert json.loads(dvc(clone, "metrics", "diff", "--all", "--json"))[SCORES]["as"]["new"] > 0
    dvc(clone, "plots", "diff")
    assert (clone / "dvc_plots" / "index.html").read_text().count("<img") == 12


@pytest.mark.parametrize("mode", ["--temp", pytest.param("--queue", marks=pytest.mark.exhaustive)])
def test_an_experiment_elsewhere_runs_its_own_code_and_finds_a_relative_path(clone, mode):
    dvc(clone, "pull")
    stage = clone / "src" / "lungsound" / "pipeline" / "evaluate" / "stage.py"
    stage.write_text(stage.read_text().replace("assessed.scores", '{"own_code": 1}'))
    dvc(clone, "exp", "run", mode, "--name", "trial", "-S", "evaluate.seed=1")
    if mode == "--queue":
        git(clone, "checkout", "src")
        dvc(clone, "exp", "run", "--run-all")
    assert "own_code" not in read_json(clone / SCORES)
    dvc(clone, "exp", "apply", "trial")
    assert "own_code" in read_json(clone / SCORES)


def test_a_fresh_clone_has_a_fresh_lock(clone):
    write_values(clone / "params.yaml", {"compute.threads": 1})
    assert staleness(clone) == []


def test_the_check_fails_for_stale_code(clone):
    with (clone / "src/lungsound/pipeline/train/trainer.py").open("a") as file:
        file.write("# edited\n")
    with pytest.raises(InputError, match=r"stale: train: src/lungsound/pipeline/train is modified"):
        check(clone, tolerance=100)


def test_a_file_of_custom_code_reruns_training(clone):
    (clone / "src" / "custom" / "mine.py").write_text("")
    assert staleness(clone) == ["train: src/custom is modified"]


def test_the_check_fails_for_stale_params(clone):
    write_values(clone / "params.yaml", {"train.epochs": 2})
    with pytest.raises(InputError, match=r"stale: train: train in params\.yaml changed"):
        check(clone, tolerance=100)


def test_the_check_fails_for_a_pipeline_run_halfway(clone):
    dvc(clone, "pull")
    write_values(clone / "params.yaml", {"split.validation": 0.5})
    dvc(clone, "repro", "--single-item", "split")
    assert "train has not run since data/splits.csv was last made" in staleness(clone)


@pytest.mark.exhaustive
def test_the_check_fails_for_an_edited_score_even_with_a_lock_forged_to_match(clone):
    def md5():
        return hashlib.md5((clone / SCORES).read_bytes()).hexdigest()

    honest, lock = md5(), clone / "dvc.lock"
    write_json(clone / SCORES, read_json(clone / SCORES) | {"as": 99.5})
    with pytest.raises(InputError, match=r"scores\.json is not what evaluate wrote"):
        check(clone, tolerance=100)

    lock.write_text(lock.read_text().replace(honest, md5()))
    with pytest.raises(InputError) as raised:
        check(clone, tolerance=0)
    # Every other score came back exactly.
    fault, _ = str(raised.value).splitlines()
    assert fault.startswith("as is 99.5")


def test_scores_must_agree_in_value_in_keys_and_in_data():
    committed = {"as": 50.1, "data": "a"}
    assert disagreements(committed, {"as": 50.4, "data": "a"}, 0.3) == []
    for rerun in ({"as": 50.41, "data": "a"}, {"as": 50.1, "data": "b"}, {"data": "a"}):
        assert len(disagreements(committed, rerun, 0.3)) == 1


def test_the_scratch_clone_finds_every_input_that_a_relative_path_names(tmp_path):
    project, keys = tmp_path / "project", ("data.path", "data.audio", "frontend.weights")
    values = load_recipe("l-wav2vec").values | {"data.name": "table"}
    write_params(project, values | {key: f"../{key}" for key in (*keys, "model.weights")})
    git(project, "init")
    for key in (*keys, "model.weights"):
        (tmp_path / key).touch()
    clone_into(project, scratch := tmp_path / "elsewhere" / "scratch")
    found = dict(dotted(read_mapping(scratch / "params.yaml")))
    assert all((scratch / found[key]).is_file() for key in (*keys, "model.weights"))
