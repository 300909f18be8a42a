"""Every recipe trains and predicts, and parts combine as their traits say."""

import re

import numpy as np
import pandas as pd
import pytest
import torch

import lungsound
from helpers import nested, rarely, run_stages, trained_outputs
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.params_file import validate
from lungsound.nn.member import Member
from lungsound.params.whole import WholeParams
from lungsound.pipeline.train import probing
from lungsound.pipeline.train.params import METHODS
from lungsound.pipeline.train.preparation import try_parts
from lungsound.recipes.book import load_recipe, recipe_names
from trainers import job_for, noise_for, small, trainer_for

# The recipe hub has test_hub.py.
RECIPES = rarely(sorted(set(recipe_names()) - {"hub"}), "ast-wav2vec", "cotuning-disease")
# A recipe for each kind of network, and the methods that it refuses.
STOCHNORM = ("stochnorm", "cotuning_stochnorm")
REFUSED = {
    "default": (),
    "r-stft": (),
    "best": (),
    "vgg-finetune": STOCHNORM,
    "l-stft": (),
    "lungrn": STOCHNORM,
    "ast": STOCHNORM,
    "wavegram": (),
    "vgg-svm": ("cotuning", *STOCHNORM),
}


@pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")
@pytest.mark.parametrize("recipe", RECIPES)
def test_a_recipe_trains_and_its_saved_model_answers_as_training_did(recipe, demo_folder, tmp_path):
    data = {"data.name": "icbhi", "data.path": str(demo_folder), "data.keep": ["end < 5"]}
    run_stages(tmp_path, small(recipe) | data | {"split.stratify": []})
    tested = pd.read_csv(tmp_path / "data" / "predictions.csv")
    items = pd.read_csv(tmp_path / "data" / "cycles" / "cycles.csv", index_col="recording")
    own = tested[tested["recording"] == (name := tested["recording"][0])]
    found = lungsound.load(tmp_path / "data" / "model").predict(
        next(demo_folder.rglob(f"{name}.wav")),
        cycles=own[["start", "end"]].to_numpy().tolist(),
        stethoscope=items["device"][[name]].iloc[0],
    )
    np.testing.assert_allclose(found.filter(like="p_"), own.filter(like="p_"), atol=1e-4)
    members = read_json(tmp_path / "data" / "model" / "model.json")["members"]
    assert len(members) == (2 if recipe == "wavegram" else 1)


@pytest.mark.parametrize("recipe", REFUSED)
def test_a_method_trains_a_network_or_is_refused_before_any_work(recipe, tmp_path):
    values, source = small(recipe), tmp_path / "source.pth"
    torch.save(trainer_for(values | {"model.head": "linear"}).member.state_dict(), source)
    for method in METHODS.parts:
        own = values | {"method": method, "model.weights": str(source)}
        if method in REFUSED[recipe]:
            with pytest.raises(InputError, match=r"Change method|Use vanilla"):
                job_for(own)
            continue
        try_parts(job := job_for(own))
        assert job.blueprint.is_frozen or next(trainer_for(own).steps(1)).isfinite()


def test_backgrounds_are_normal_segments_and_change_what_is_learnt_but_no_label():
    inputs = []
    for chance in (0, 1):
        trainer = trainer_for(small("best") | {"augment.background.probability": chance})
        batch = next(trainer.plan.batches(np.random.default_rng(0)))
        inputs.append(trainer.inputs(batch, np.random.default_rng(0)))
    assert not torch.equal(inputs[0][0], inputs[1][0])
    assert torch.equal(inputs[0][1], inputs[1][1])
    normal = {noise_for(trainer.job).train.clips[row].tobytes() for row in (0, 4)}
    assert {np.asarray(piece).tobytes() for piece in trainer.backgrounds} == normal


def test_an_svms_folds_share_their_features_and_answer_as_they_would_alone(
    demo_folder, checkpoint, tmp_path, monkeypatch
):
    values = {"data.name": "icbhi", "data.path": str(demo_folder), "data.keep": ["end < 5"]}
    values |= {"model.head": "svm", "model.weights": str(checkpoint), "train.select": "last"}
    values |= {"calibration.reference": "none", "split.protocol": "random", "split.folds": 3}
    values |= {"train.precision": "bf16"}  # which must not make each item's features twice
    heard, pooled = [], Member.pooled
    monkeypatch.setattr(
        Member, "pooled", lambda own, *x: heard.append(len(x[0])) or pooled(own, *x)
    )
    shared = trained_outputs(run_stages(tmp_path, values))
    once = sum(heard)
    monkeypatch.setattr(probing, "_memo_for", lambda _: {})
    assert trained_outputs(run_stages(tmp_path, values, first="train")) == shared
    assert sum(heard) - once == 3 * once


@pytest.mark.parametrize(
    ("recipe", "changes", "message"),
    [
        ("wavegram", {"augment.vtlp.probability": 0.5}, "Set augment.vtlp.probability=0"),
        ("wavegram", {"calibration.reference": "all"}, "Set calibration.reference=none"),
        ("wavegram", {"frontend.name": "logmel"}, "needs a frontend.name waveform"),
        ("wavegram", {"train.schedule": "cosine"}, "needs train.schedule=restarts"),
        ("lungrn", {"augment.vtlp.probability": 0.5}, "has no mel filters"),
        ("lungrn", {"model.weights": "torchvision"}, "has none for lungrn"),
        ("r-stft", {"segment.multiple": 0.5}, "segment.fit resize is for inputs of one length"),
        ("best", {"model.backbone": "lungrn", "model.weights": "none"}, "segment.multiple=null"),
        ("l-wav2vec", {"audio.rate": 8000}, "needs audio.rate=16000"),
        ("r-stft", {"split.validation": 0, "train.select": "last"}, "train.patience needs"),
    ],
)
def test_parts_that_cannot_combine_are_refused_with_a_remedy(recipe, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        validate(WholeParams, nested(load_recipe(recipe).values | changes), "")
