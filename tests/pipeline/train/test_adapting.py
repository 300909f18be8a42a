"""`model.adapt`, `model.freeze` and `model.keep: refit`."""

import numpy as np
import pytest
import torch
from safetensors.torch import load_file
from torch import nn

import lungsound
from helpers import random_predictions, run_stages
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.tables import read_table
from lungsound.corpora.tasks import ICBHI_TASKS, SPRSOUND_TASKS
from lungsound.evaluation.difference import before_and_after
from lungsound.models.description import read_description
from lungsound.pipeline.train import head_transfer
from lungsound.pipeline.train.folds import Clips
from lungsound.recipes.book import load_recipe
from lungsound.scoring.command import run_score
from lungsound.tasks.scores import mean_scores
from trainers import small, trainer_for

# All unlike the recipe's.
SOURCE = {
    "audio.rate": 3000,
    "audio.highpass": 80,
    "frontend.name": "stft",
    "frontend.fmax": 1000,
    "frontend.normalize": "training",
    "augment.vtlp.probability": 0,
    "model.backbone": "resnet34",
    "model.options": {"width": 4, "stages": 2},
    "calibration.reference": "none",
    "demo.seed": 1,
}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return run_stages(tmp_path_factory.mktemp("source"), SOURCE) / "data" / "model"


@pytest.fixture(scope="module")
def changes(source, demo_folder):
    data = {"data.name": "icbhi", "data.path": str(demo_folder), "task": "cycles2"}
    short = {"train.epochs": 1, "train.precision": "fp32", "split.validation": 0}
    return load_recipe("adapt").values | data | short | {"model.weights": str(source)}


@pytest.fixture(scope="module")
def adapted(tmp_path_factory, changes):
    folds = {"split.protocol": "patient_folds", "split.folds": 2, "model.keep": "refit"}
    return run_stages(tmp_path_factory.mktemp("adapted"), changes | folds, last="evaluate")


def test_the_model_and_the_report_have_the_sources_settings(source, adapted):
    before, after = read_description(source), read_description(adapted / "data" / "model")
    for part in ("audio", "segment", "frontend", "backbone", "backbone_options"):
        assert getattr(after, part) == getattr(before, part)
    old, new = (
        load_file(f / d.members[0].file)
        for f, d in ((source, before), (adapted / "data" / "model", after))
    )
    assert new["frontend.mean"] == old["frontend.mean"] != 0
    assert "<dt>audio.rate</dt><dd>3000</dd>" in (adapted / "plots" / "report.html").read_text()


def test_before_is_what_score_gives_the_source_on_the_same_items(
    source, adapted, tmp_path, monkeypatch
):
    monkeypatch.chdir(adapted)
    run_score(source, {"task": "cycles2"}, "all", tmp_path, False)
    theirs, ours = (
        read_json(tmp_path / "scores.json"),
        read_json(adapted / "metrics" / "scores.json"),
    )
    assert (ours["as_before"], ours["auroc_before"]) == (theirs["as"], theirs["auroc"])
    assert ours["as_gain"] == pytest.approx(ours["as"] - ours["as_before"], abs=0.011)
    assert ours["as_gain_low"] <= ours["as_gain"] <= ours["as_gain_high"]
    assert "Before and after adapting" in (adapted / "plots" / "report.html").read_text()


def test_refit_keeps_one_network_of_all_patients_and_scores_only_the_folds(adapted):
    items, tested = (
        read_table(adapted / "data" / n) for n in ("cycles/cycles.csv", "predictions.csv")
    )
    assert sorted(tested["item"]) == sorted(items["item"])
    (member,) = read_description(adapted / "data" / "model").members
    assert set(items["checksum"]) <= set(member.heard)
    scores = lungsound.load(adapted / "data" / "model").scores
    assert scores["as"] == read_json(adapted / "metrics" / "scores.json")["as"]
    assert "before it was refitted" in scores["data"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"model.adapt": False}, "is a resnet34, but model.backbone is resnet18"),
        ({"model.weights": "timm/resnet18.tv_in1k"}, "model.adapt needs a trained model"),
        ({"model.weights": "torchvision"}, "model.adapt needs a trained model"),
        ({"model.keep": "refit", "train.select": "test"}, "leaves no test part"),
    ],
)
def test_what_cannot_be_adapted_stops_the_first_stage(change, cause, changes, tmp_path):
    with pytest.raises(InputError, match=cause):
        run_stages(tmp_path, changes | change, last="download")


@pytest.mark.parametrize("method", ["vanilla", "stochnorm"])
@pytest.mark.parametrize(("share", "moving"), [(0.5, "layer3.1.bn2"), (1, None)])
def test_frozen_layers_keep_their_weights_and_statistics(method, share, moving):
    trainer = trainer_for(small("best") | {"model.freeze": share, "method": method})
    network = trainer.member.network
    before = {key: value.clone() for key, value in network.state_dict().items()}
    for epoch in (1, 2):
        list(trainer.steps(epoch))
    moved = {key for key, value in network.state_dict().items() if not value.equal(before[key])}
    assert "head.weight" in moved
    assert not any(
        key.startswith(("backbone.conv1", "backbone.bn1", "backbone.layer1")) for key in moved
    )
    assert (f"backbone.{moving}.running_mean" in moved) if moving else len(moved) == 2


def test_the_carried_head_keeps_the_sources_meaning_and_moves_its_operating_point(monkeypatch):
    """The features are SPRSound's seven logits, and on the new device Normal's is too low."""
    values, source, rng = small("best"), SPRSOUND_TASKS["events7"], np.random.default_rng(0)
    member, kinds = trainer_for(values).member, np.arange(700) % 7
    labels = np.array([0, 2, 2, 2, 1, 1, 3])[kinds]
    sounds = np.eye(4)[labels][:, [0, 2, 2, 2, 1, 1, 3]]
    features = torch.zeros(700, member.network.width)
    features[:, :7] = torch.from_numpy(4 * sounds + rng.normal(0, 0.5, (700, 7)) - 5 * np.eye(7)[0])
    head = nn.Linear(member.network.width, 7)
    head.load_state_dict({"weight": torch.eye(7, member.network.width), "bias": torch.zeros(7)})
    monkeypatch.setattr(member, "features", lambda segments: features)
    clips = [np.ones(4000, np.float32)] * 700
    part = Clips(clips, labels, ["a"] * 700, list(map(str, np.arange(700) % 10)), labels)
    assert (head(features).argmax(1) == 0).float().mean() < 0.01

    head_transfer.transfer_head(member, head, source, part)

    assert (member.network.head(features).argmax(1).numpy() == labels).mean() > 0.97


def test_before_and_after_are_compared_in_shared_classes_and_in_two():
    after, task = random_predictions(), ICBHI_TASKS["cycles4"]
    names = {"normal": "Normal", "crackle": "DAS", "wheeze": "CAS", "both": "CAS & DAS"}
    before = after.rename(columns={f"p_{k}": f"p_{v}" for k, v in names.items()})
    before["predicted"] = "Normal"
    found = before_and_after(before, after, SPRSOUND_TASKS["records4"], task)["scores"]
    assert [found[key]["before"] for key in ("se", "sp", "as", "as_2class")] == [0, 100, 50, 50]
    assert found["as"]["after"] == mean_scores(after, task)["as"]
    assert found["auroc"]["gain"] == 0
