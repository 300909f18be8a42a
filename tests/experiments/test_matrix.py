"""A study across corpora."""

import pandas as pd
import pytest

from helpers import DEFAULTS, run_stages, write_params
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.experiments import command, matrix
from lungsound.experiments.arms import plan
from lungsound.experiments.matrix import with_single_corpora
from lungsound.experiments.overrides import parse_override
from lungsound.experiments.runs import Run
from lungsound.experiments.study import read_study, shipped_studies


def arms(*flags):
    study = read_study(shipped_studies()["transfer"])
    planned = with_single_corpora(plan(study, DEFAULTS, list(map(parse_override, flags))))
    return {own.name: own.values for own in planned}


def test_each_corpus_trains_alone_with_its_own_path_in_the_shared_task():
    found = arms(
        "data.name=icbhi", "data.path=a", "data.keep='age > 3'", "data.also=['sprsound = b']"
    )
    keys = ("data.name", "data.path", "data.also", "task")
    assert {name: [own[key] for key in keys] for name, own in found.items()} == {
        "icbhi": ["icbhi", "a", [], "cycles4"],
        "sprsound": ["sprsound", "b", [], "cycles4"],
        "both": ["icbhi", "a", ["sprsound = b"], None],
    }
    assert (found["icbhi"]["data.keep"], found["sprsound"]["data.keep"]) == (["age > 3"], [])


def test_one_real_corpus_is_not_paired_with_the_demo():
    with pytest.raises(InputError, match="needs a second corpus"):
        arms("data.name=icbhi")


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_matrix_has_each_model_on_each_corpus(tmp_path, monkeypatch, capsys):
    """Its arms run here, as tests/experiments/test_study.py has them run under DVC."""

    def run_arms(study, planned):
        for own in planned[::2]:  # the second fails
            run_stages(
                tmp_path / own.name, own.values, last="train" if own.name == "both" else "evaluate"
            )
        return {own.name: Run(own.name, None) for own in planned[::2]}

    monkeypatch.setattr(command, "run_arms", run_arms)
    monkeypatch.setattr(command, "require_project", lambda: None)
    monkeypatch.setattr(matrix, "model_of", lambda run: tmp_path / run.name / "data" / "model")
    monkeypatch.setenv("DVC_ROOT", str(tmp_path))  # so that all share the generated audio
    monkeypatch.chdir(write_params(tmp_path).parent)
    flags = [
        "model.weights=none",
        "model.options.width=4",
        "train.epochs=1",
        "train.precision=fp32",
    ]
    with pytest.raises(InputError, match="1 of 3 arms failed: demo 2"):
        command.run_study("transfer", flags, None, [], tmp_path / "out", False)
    table = pd.read_csv(tmp_path / "out" / "table.csv", index_col=["trained_on", "scored_on"])
    assert list(table.index) == [
        (a, b) for a in ("demo", "demo 2", "both") for b in ("demo", "demo 2")
    ]
    assert list(table["failed"]) == [False, False, True, True, False, False]
    own = read_json(tmp_path / "demo" / "metrics" / "scores.json")
    assert table["auroc"]["demo", "demo"] == own["auroc"] != table["auroc"]["demo", "demo 2"]
    assert not table["data"].str.contains("LEAKY").any()
    assert "AS on demo 2" in capsys.readouterr().out
