"""The stages from end to end on a small corpus, without DVC."""

import re
import shutil

import numpy as np
import pytest
import torch
from safetensors.torch import load_file, save_file

import lungsound
from helpers import run_stages
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.tables import read_table

P_COLUMNS = ["p_normal", "p_crackle", "p_wheeze", "p_both"]
METHODS = ("vanilla", "cotuning", "stochnorm", "cotuning_stochnorm")


@pytest.fixture(scope="module")
def settings(both_methods):
    """Every part that learns from data is on."""
    return both_methods | {
        "cotuning.relationship": "reverse",
        "frontend.normalize": "training",
        "augment.stretch.classes": "minority",
        "augment.noise.probability": 0.3,
        "train.select": "validation",
        "train.epochs": 2,
    }


@pytest.fixture(scope="module")
def run(tmp_path_factory, settings):
    return run_stages(tmp_path_factory.mktemp("run"), settings, last="evaluate")


@pytest.fixture
def retrain(run, settings, tmp_path):
    folder = shutil.copytree(run, tmp_path / "again", ignore=shutil.ignore_patterns("model"))
    return lambda changes, **stages: run_stages(
        folder, settings | changes, **{"first": "train"} | stages
    )


def predictions_of(folder):
    return read_table(folder / "data" / "predictions.csv")


def weights_of(folder, member="seed0-fold0"):
    return (folder / "data" / "model" / f"{member}.safetensors").read_bytes()


def test_the_public_tables_have_their_columns(run):
    def header(name):
        return (run / "data" / name).read_text().splitlines()[0]

    assert header("cycles/cycles.csv").startswith(
        "item,recording,channel,patient,device,start,end,label,age,sex,bmi,"
    )
    assert header("splits.csv") == "item,patient,fold,role"
    assert header("predictions.csv") == (
        "item,recording,channel,patient,start,end,seed,fold,label,predicted,"
        + ",".join([*P_COLUMNS, "reason"])
    )


def test_the_scores_are_those_of_one_prediction_for_each_test_item(run):
    table, splits = predictions_of(run), read_table(run / "data" / "splits.csv")
    assert list(table["item"]) == list(splits.loc[splits["role"] == "test", "item"])
    np.testing.assert_allclose(table[P_COLUMNS].sum(axis=1), 1, atol=1e-5)
    hit, normal = table["label"] == table["predicted"], table["label"] == "normal"
    scores = read_json(run / "metrics" / "scores.json")
    expected = 100 * hit[~normal].mean(), 100 * hit[normal].mean()
    assert (scores["se"], scores["sp"]) == pytest.approx(expected, abs=0.006)


def test_only_training_items_are_copied(run):
    copies, splits = (read_table(run / "data" / n) for n in ("augment/copies.csv", "splits.csv"))
    assert set(copies.merge(splits, on=["item", "fold"])["role"]) == {"train"}
    assert set(copies["kind"]) == {"stretch", "noise", "stretch+noise"}


def test_the_saved_model_alone_gives_the_predictions_and_knows_their_score(run, demo_folder):
    model, expected = lungsound.load(run / "data" / "model"), predictions_of(run)
    with pytest.warns(lungsound.PredictionWarning, match="'Litt3200' is unknown"):
        ours = model.predict(
            [next(demo_folder.rglob(f"{name}.wav")) for name in expected["recording"].unique()],
            cycles=run / "data" / "cycles" / "cycles.csv",
        )
    for name in ("start", "end", "predicted"):
        assert list(ours[name]) == list(expected[name])
    np.testing.assert_allclose(ours[P_COLUMNS], expected[P_COLUMNS], atol=1e-5)
    assert model.scores.items() <= read_json(run / "metrics" / "scores.json").items()


def test_the_report_stands_alone_and_says_what_was_run(run):
    page = (run / "plots" / "report.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 6
    assert not re.search("href=|https?:", page)
    for fact in ("cotuning_stochnorm", "file resnet18.safetensors", torch.__version__[:4], "fp32"):
        assert fact in page


def test_test_data_moves_no_weight_and_no_other_prediction(run, settings, demo_folder, tmp_path):
    corpus = shutil.copytree(demo_folder, tmp_path / "<b>corpus")
    dropped, *kept = predictions_of(run)["recording"].unique()
    for path in list(corpus.rglob(f"{dropped}.*")):
        path.unlink()
    for path in (next(corpus.rglob(f"{name}.txt")) for name in kept):
        path.write_text(re.sub(r"\t\d\t\d$", "\t1\t1", path.read_text(), flags=re.MULTILINE))

    other = run_stages(tmp_path / "run", settings | {"data.path": str(corpus)}, last="evaluate")

    before, after = predictions_of(run).query("recording != @dropped"), predictions_of(other)
    assert set(after["label"]) == {"both"}
    assert weights_of(other) == weights_of(run)
    assert list(after["predicted"]) == list(before["predicted"])
    np.testing.assert_allclose(after[P_COLUMNS], before[P_COLUMNS], atol=1e-5)
    assert "&lt;b&gt;corpus" in (other / "plots" / "report.html").read_text()


def test_a_seed_gives_the_same_network_whatever_runs_before_it(run, retrain):
    both = retrain({"seeds": [1, 0]})
    assert weights_of(both) == weights_of(run) != weights_of(both, "seed1-fold0")
    again = predictions_of(both).query("seed == 0").reset_index(drop=True)
    assert again.equals(predictions_of(run))


def test_each_method_trains_differently_and_a_zero_lambda_is_vanilla(retrain):
    quick = {"train.epochs": 1, "cotuning.relationship": "direct"}
    trained = [weights_of(retrain(quick | {"method": method})) for method in METHODS]
    assert len(set(trained)) == 4
    assert weights_of(retrain(quick | {"method": "cotuning", "cotuning.weight": 0})) == trained[0]


def test_the_kept_epoch_is_the_best_on_validation(retrain):
    # At a constant rate, a shorter run is the start of a longer one.
    steady = {"method": "vanilla", "train.schedule": "constant", "train.warmup": 0}
    folder = retrain(steady | {"train.epochs": 4})
    scores = read_table(folder / "data" / "training" / "curves.csv")["validation_as"]
    ((kept,),) = read_json(folder / "data" / "training" / "run.json")["kept_epochs"]
    assert kept == scores[::-1].idxmax() + 1
    chosen = weights_of(folder)
    assert weights_of(retrain(steady | {"train.epochs": kept, "train.select": "last"})) == chosen


def test_choosing_on_test_is_marked_wherever_scores_show(retrain):
    changes = {"method": "vanilla", "train.epochs": 1, "train.select": "test"}
    folder = retrain(changes, last="evaluate")
    for name in ("metrics/scores.json", "metrics/details.json", "plots/report.html"):
        assert "LEAKY" in (folder / name).read_text()


def test_the_other_settings_run_together(tmp_path):
    changes = {
        "task": "cycles2",
        "split.protocol": "patient_folds",
        "split.folds": 2,
        "split.validation": 0,
        "segment.fit": "resize",
        "calibration.reference": "none",
        "augment.draw": "all",
        "augment.vtlp.probability": 0,
        "train.select": "last",
        "train.optimizer": "sgd",
        "train.precision": "auto",
        "model.keep": "first",
    }
    table = predictions_of(run_stages(tmp_path, changes, last="evaluate"))
    assert (len(table), table["item"].nunique(), table["fold"].nunique()) == (180, 180, 2)
    assert list(table.columns[-3:-1]) == ["p_normal", "p_abnormal"]
    assert lungsound.load(tmp_path / "data" / "model").members == ["seed0-fold0"]
    assert read_json(tmp_path / "metrics/scores.json")["data"] == "synthetic demo; patient_folds"


def test_divergence_names_the_rate(retrain):
    with pytest.raises(InputError, match=r"Lower train\.lr"):
        retrain({"method": "vanilla", "train.optimizer": "sgd", "train.lr": 1e30})


def test_cotuning_refuses_weights_without_a_head(retrain, narrow, tmp_path):
    headless = {
        k: v for k, v in load_file(narrow["model.weights"]).items() if not k.startswith("fc.")
    }
    save_file(headless, tmp_path / "headless")
    with pytest.raises(InputError, match="needs the pretrained network's own head"):
        retrain({"model.weights": str(tmp_path / "headless")})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data.path": "nowhere"}, "no folder or zip at .*nowhere"),
        ({"task": "cycles5"}, "has cycles4, cycles2, crackles"),
        ({"calibration.reference": ["Littmann"]}, "Choose from AKGC417L"),
        ({"augment.stretch.classes": ["wheezes"]}, "names wheezes"),
        ({"frontend.fmax": 3000}, r"half of audio\.rate"),
        ({"split.protocol": "patient_folds", "split.folds": 11}, r"Lower split\.folds"),
        ({"train.epohcs": 1}, r"Did you mean train\.epochs"),
    ],
)
def test_mistakes_stop_the_first_stage(settings, tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        run_stages(tmp_path, settings | changes, last="download")
