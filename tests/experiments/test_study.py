"""`lungsound study` and `lungsound compare` under real DVC."""

import contextlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from helpers import git, lungsound, write_params
from lungsound.core import paths
from lungsound.core.errors import InputError
from lungsound.experiments import running
from lungsound.experiments.command import run_study
from lungsound.experiments.comparison import compare
from lungsound.experiments.runs import find_run
from lungsound.project.creation import create_project
from lungsound.project.dvc import run_dvc

STUDY = """
scores: [as, as_female]
baseline: plain
arms:
  source: {params: {task: cycles2}, weight: 1, paper: {as: 60}}
  broken: {params: {model.weights: missing.pth}}
  orphan: {start_from: broken}
  co tuned:
    {start_from: source, params: {method: cotuning, seeds: [0, 1]}, weight: 3, paper: {as: 80}}
  plain:
"""
FLAGS = ["model.options.width=4", "train.lr=1e-3"]
WORKING = ["source", "co tuned", "plain"]
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_shipped_weights")]


def state(project):
    return [
        git(project, "status", "--porcelain", "--branch"),
        git(project, "diff", "HEAD"),
        git(project, "stash", "list"),
    ]


@pytest.fixture(scope="module")
def studied(tmp_path_factory, demo_folder, git_identity):
    """With uncommitted params, and an untracked study."""
    project = tmp_path_factory.mktemp("studied") / "project"
    shutil.copytree(demo_folder, project.with_name("my corpus"))
    create_project(project)
    write_params(project, {"data.name": "icbhi", "data.path": "../my corpus"})
    (project / "mine.yaml").write_text(STUDY)
    before = state(project)
    result = lungsound(project, "study", "mine.yaml", *(f"-S{flag}" for flag in FLAGS))
    return project, before, result


@pytest.fixture
def project(studied):
    with contextlib.chdir(studied[0]):
        yield studied[0]


def test_failed_arms_stop_no_other_and_the_workspace_stays_as_it_was(studied):
    project, before, result = studied
    assert result.returncode == 1
    assert "2 of 5 arms failed: broken, orphan" in result.stderr, result.stderr
    assert "Traceback" not in result.stderr
    assert state(project) == before
    assert not (project / "data" / "model").exists()
    shown = run_dvc(project, "exp", "show", "--csv", capture=True).stdout
    assert all(name in shown for name in ("mine-source", "mine-co-tuned", "mine-plain"))


def test_the_table_holds_each_experiments_scores_and_their_weighted_total(project):
    folder = project / "data" / "studies" / "mine"
    table = pd.read_csv(folder / "table.csv", index_col="arm")
    source, tuned = (
        json.loads(find_run(name).text(paths.SCORES)) for name in ("mine-source", "mine-co-tuned")
    )
    assert list(table.loc["co tuned", ["as", "as_low", "as_sd"]]) == [
        tuned[key] for key in ("as", "as_low", "as_sd")
    ]
    total = pytest.approx([(source["as"] + 3 * tuned["as"]) / 4, 75], abs=0.006)
    assert list(table.loc["weighted total", ["as", "as_paper"]]) == total
    change = table.loc["co tuned", "as"] - table.loc["plain", "as"]
    assert table["change"].dropna().to_dict() == {"co tuned": pytest.approx(change, abs=0.011)}
    assert list(table.index[table["failed"]]) == ["broken", "orphan"]
    assert {path.name for path in folder.iterdir()} == {
        "table.md",
        "table.csv",
        "table.tex",
        *(f"chart.{kind}" for kind in ("png", "svg", "pdf", "txt")),
    }


def test_an_arm_starts_from_its_sources_model(project, tmp_path):
    source = find_run("mine-source").copy(paths.MODEL / "model.json", tmp_path / "source")
    run = find_run("mine-co-tuned").copy(paths.RUN, tmp_path / "run")
    assert (
        json.loads(run.read_text())["weights_sha256"]
        == json.loads(source.read_text())["members"][0]["sha256"]
    )


@pytest.mark.parametrize(
    ("change", "rerun"),
    [
        (None, []),
        ("compute.threads=1", []),
        ("plain:train.lr=0.1", ["mine-plain-run2"]),
        ("src/lungsound/pipeline/train/loop.py", ["mine-source-run2", "mine-plain-run2"]),
        ("../my corpus/ICBHI_Challenge_diagnosis.txt", ["mine-source-run2", "mine-plain-run2"]),
    ],
)
def test_an_arm_runs_again_only_for_other_params_code_or_data(
    project, change, rerun, monkeypatch, tmp_path
):
    asked = []

    def refuse(_, *arguments, capture):
        asked.append(arguments[4])
        raise InputError("not now")

    monkeypatch.setattr(running, "run_dvc", refuse)
    flags = [change] if change and "=" in change else []
    file = project / (change if change and not flags else "README.md")
    file.write_bytes((content := file.read_bytes()) + b"\n")
    try:
        with pytest.raises(InputError) if rerun else contextlib.nullcontext():
            run_study("mine.yaml", FLAGS + flags, None, WORKING, tmp_path, dry_run=False)
    finally:
        file.write_bytes(content)
    assert asked == rerun


def test_custom_code_that_an_experiment_would_not_see_is_refused(project, tmp_path):
    (file := project / "src" / "custom" / "new.py").write_text("")
    with pytest.raises(InputError, match=r"would lack src/custom/new\.py"):
        run_study("mine.yaml", FLAGS, None, [], tmp_path, dry_run=False)
    file.unlink()


def test_compare_gives_the_params_the_difference_and_a_verdict(project):
    result = lungsound(project, "compare", "mine-plain", "mine-co-tuned")
    a, b = (
        json.loads(find_run(n).text(paths.SCORES))["as"] for n in ("mine-plain", "mine-co-tuned")
    )
    (line,) = (own for own in result.stdout.splitlines() if own.startswith("AS "))
    assert [float(own) for own in line.split()[1:4]] == pytest.approx([a, b, b - a], abs=0.061)
    for words in (
        "method: vanilla -> cotuning",
        "seeds: [0] -> [0,1]",
        "B's AS is",
    ):
        assert words in result.stdout
    assert "train.lr" not in result.stdout


def test_compare_takes_a_commit_and_other_classes_and_refuses_what_is_no_run(project):
    assert "A's crackle, wheeze, both count as abnormal" in compare(
        "mine-plain", "mine-source", None
    )
    assert "the same as A's" in compare("mine-plain", find_run("mine-plain").commit[:8], "se")
    for other, message in {
        "nothing": "The experiments are mine-co-tuned, mine-plain",
        "--all": "is not workspace, a git revision or an experiment",
        "HEAD": "HEAD has no dvc.lock",
        "workspace": "workspace has no dvc.lock",
    }.items():
        with pytest.raises(InputError, match=message):
            compare("mine-plain", other, None)


def test_compare_reads_the_params_that_the_workspaces_scores_came_from(
    project, tmp_path, monkeypatch
):
    shutil.copytree(project, copy := tmp_path / "copy")
    with contextlib.chdir(copy):
        assert not run_dvc(copy, "exp", "apply", "mine-plain", capture=True).returncode
        write_params(copy, {"method": "stochnorm"})
        assert "Their params are the same" in compare("workspace", "mine-plain", None)
        # As on another machine, where a folder rounds otherwise though the predictions do not.
        for listing in Path(".dvc/cache").rglob("*.dir"):
            listing.unlink()
        monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path / "site"))  # it remembers listings
        with pytest.raises(InputError, match=r"cache lacks data/cycles/about\.json of mine-plain"):
            compare("mine-plain", "workspace", None)
        shutil.rmtree(".dvc/cache")
        with pytest.raises(InputError, match=r"cache lacks data/predictions\.csv of mine-co-tuned"):
            compare("workspace", "mine-co-tuned", None)
