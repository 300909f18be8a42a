"""A detector, from training to `predict` and `score`."""

import contextlib
import io
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile
from typer.testing import CliRunner

import lungsound
from helpers import STORED, make_params, run_stages, trained_outputs
from lungsound.cli.main import app
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.items import read_items
from lungsound.core.tables import read_table
from lungsound.evaluation.difference import differences
from lungsound.experiments.comparison import compare
from lungsound.models.description import read_description
from lungsound.pipeline.train.folds import Folds
from lungsound.recipes.book import load_recipe
from lungsound.review.command import run_review
from lungsound.scoring.command import run_score
from lungsound.tasks.detection.fitting import stricter_rules
from lungsound.tasks.detection.rules import Rule
from lungsound.tasks.detection.scores import with_counts
from trainers import COPIES_OFF

pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")
QUICK = load_recipe("detector").values | COPIES_OFF | {"task": "detection"}
QUICK |= {"model.weights": "none", "model.options": {"width": 4}, "frontend.mels": 16}
QUICK |= {"train.epochs": 1, "train.batch_size": 8, "train.precision": "fp32"}
LEARNING = QUICK | {"train.epochs": 14, "train.lr": 0.004, "model.options": {"width": 8}}
LEARNING |= {"segment.seconds": 3.072, "segment.min_tail": 1, "augment.mask.probability": 0}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return run_stages(tmp_path_factory.mktemp("detector"), LEARNING, last="evaluate")


@pytest.fixture(scope="module")
def model(run):
    return lungsound.load(run / "data" / "model")


@pytest.fixture(scope="module")
def wheezy(run):
    """A test recording in which it found a wheeze, and those events."""
    events = read_table(run / "data" / "training" / "events.csv")
    name = events.query("predicted == 'wheeze'")["recording"].iloc[0]
    return next(run.rglob(f"{name}.wav")), events[events["recording"] == name]


def scored(run, out, changes, model=None):
    with contextlib.chdir(run):
        run_score(model or run / "data" / "model", changes, None, out, False)
    return read_json(out / "scores.json")


def test_it_finds_the_demos_events_far_better_than_loudness_does(run):
    scores, details = (read_json(run / "metrics" / f"{n}.json") for n in ("scores", "details"))
    assert scores["iou_f1_wheeze"] > 60 and scores["segment_f1_crackle"] > 60
    assert scores["iou_f1"] > details["events"]["energy"]["scores"]["iou_f1"] + 10
    assert scores["event_f1_low"] <= scores["event_f1"] <= scores["event_f1_high"]
    assert "synthetic" in scores["data"] and details["events"]["marked"]["wheeze"] > 5
    assert "Marked and found events" in (run / "plots" / "report.html").read_text()
    assert read_description(run / "data/model").scores.values["event_f1"] == scores["event_f1"]


def test_score_gives_the_pipelines_events_and_scores(run, tmp_path):
    assert scored(run, tmp_path, {}) == read_json(run / "metrics" / "scores.json")
    assert (tmp_path / "events.csv").read_text() == (run / "data/training/events.csv").read_text()


def test_predict_gives_the_pipelines_events_and_frames_of_64_ms(model, wheezy):
    path, expected = wheezy
    events, frames = model.predict(path, events=True), model.predict(path)
    assert list(events) == [*frames, "pitch"] and list(frames)[-3:-1] == ["p_crackle", "p_wheeze"]
    assert list(events["predicted"]) == list(expected["predicted"])
    np.testing.assert_allclose(events[["start", "end"]], expected[["start", "end"]], atol=2e-3)
    np.testing.assert_allclose(np.diff(frames["start"]), 0.064)
    assert frames["end"].iloc[-1] == pytest.approx(soundfile.info(path).duration, abs=1e-3)
    assert model.classes == ["crackle", "wheeze"]


def test_cycles_are_labelled_from_frames_alike_by_predict_and_score(run, model, wheezy, tmp_path):
    assert scored(run, tmp_path, {"task": "cycles4"})["as"] > 65
    path = wheezy[0]
    theirs = read_table(tmp_path / "predictions.csv").query("recording == @path.stem")
    ours = model.predict(path, cycles=path.with_suffix(".txt"))
    assert list(ours["predicted"]) == list(theirs["predicted"])
    np.testing.assert_allclose(ours["p_both"], theirs["p_both"], atol=1e-3)


def test_silence_and_scraps_have_no_label(model, wheezy):
    for scrap in (np.zeros(1200), np.zeros(28_000), np.ones(40)):
        assert model.predict(scrap, 4000)["predicted"].isna().all()
    sound, rate = soundfile.read(wheezy[0])
    frames = model.predict(np.concatenate([np.zeros(3 * rate), sound]), rate)
    assert frames["predicted"].isna()[:40].all() and frames["predicted"].notna()[60:].all()


def test_the_command_writes_events_a_page_and_a_line_for_a_quiet_file(run, wheezy, tmp_path):
    soundfile.write(quiet := tmp_path / "quiet.wav", np.zeros(8000), 4000)
    command = ["predict", str(run / "data" / "model"), str(wheezy[0]), str(quiet)]
    result = CliRunner().invoke(app, [*command, "--events", "--format", "csv"])
    assert list((rows := pd.read_csv(io.StringIO(result.stdout)))["predicted"].dropna()) == list(
        wheezy[1]["predicted"]
    )
    assert rows[["file", "reason"]].values[-1].tolist() == [str(quiet), "silence"]
    result = CliRunner().invoke(app, [*command, "--plot", str(tmp_path / "a.html")])
    assert "quiet.wav" in result.stdout and "wheeze</td>" in (tmp_path / "a.html").read_text()


def test_a_false_event_that_is_given_its_label_on_the_review_becomes_a_mark(run, tmp_path):
    before = scored(run, tmp_path / "a", {})
    run_review(str(tmp_path / "a"), tmp_path / "r.html", 200, [])
    page = (tmp_path / "r.html").read_text()
    card = json.loads(re.search('data-label="no mark".*?json">(.*?)</script>', page, re.DOTALL)[1])
    sound, opening = card["marks"][0]["label"], card["marks"][0]["rows"][card["key"]]
    (tmp_path / "c.csv").write_text(f"item,start,end,was,label\n{opening}{sound}\n")
    after = scored(run, tmp_path / "b", {"data.corrections": str(tmp_path / "c.csv")})
    assert after[f"event_f1_{sound}"] > before[f"event_f1_{sound}"]
    assert "CORRECTED: 1 test" in after["data"]
    assert "Their marks differ" in compare(str(tmp_path / "a"), str(tmp_path / "b"), None)


def test_a_run_differs_from_one_that_finds_nothing_by_its_whole_f1(run):
    names = ("predictions", "training/events", "cycles/marks")
    rows, events, marks = (read_table(run / "data" / f"{name}.csv") for name in names)
    with contextlib.chdir(run):
        sides = [with_counts(rows, own, marks) for own in (events[:0], events)]
        gain = differences(*sides, read_items().task)["event_f1"]
    assert gain.points == pytest.approx(
        read_json(run / "metrics/scores.json")["event_f1"], abs=0.01
    )
    assert gain.low < gain.points < gain.high


def test_a_classifiers_windows_are_scored_as_events(run, tmp_path):
    scores = scored(run, tmp_path, {"task": "detection"}, STORED / "format1")
    path = next(run.rglob(read_table(tmp_path / "predictions.csv")["recording"][0] + ".wav"))
    events = read_table(tmp_path / "events.csv").query("recording == @path.stem and seed == 0")
    windows = lungsound.load(STORED / "format1", member="seed0-fold0").predict(
        path, events=True, stethoscope=path.stem.split("_")[-1]
    )
    seconds = (windows["end"] - windows["start"]) @ windows["predicted"].map(
        {"normal": 0, "crackle": 1, "wheeze": 1, "both": 2}
    )
    assert (events["end"] - events["start"]).sum() == pytest.approx(seconds, abs=0.01)
    assert scores["event_f1"] < read_json(run / "metrics" / "scores.json")["event_f1"]


def test_adapting_on_weak_labels_goes_on_from_the_detector(run, demo_folder, tmp_path):
    source = shutil.copytree(run / "data" / "model", tmp_path / "source")
    changes = {"task": None, "model.adapt": True, "model.weights": str(source), "train.lr": 1e-5}
    changes |= {"data.name": "icbhi", "data.path": str(demo_folder)}
    run_stages(tmp_path, QUICK | changes, last="evaluate")
    scores, details = (read_json(tmp_path / "metrics" / f"{n}.json") for n in ("scores", "details"))
    assert "event_f1" not in scores and scores["auroc"] >= scores["auroc_before"] - 10
    assert any(text.startswith("Events cannot be scored") for text in details["caveats"])
    old, new = (read_description(own).members[0].rules for own in (source, tmp_path / "data/model"))
    assert new["wheeze"].edge_share == old["wheeze"].edge_share
    assert new["wheeze"].examples > old["wheeze"].examples


def test_every_method_and_effect_trains_it_and_the_test_labels_sway_nothing(narrow, tmp_path):
    changes = QUICK | narrow | {"method": "cotuning_stochnorm", "calibration.reference": "all"}
    changes |= {"augment.mixup.name": "random", "split.validation": 0.3, "segment.seconds": 3}
    before = trained_outputs(run_stages(tmp_path, changes))
    marks, splits = (read_table(tmp_path / "data" / n) for n in ("cycles/marks.csv", "splits.csv"))
    marks.loc[marks["item"].isin(splits.query("role == 'test'")["item"]), "label"] = "wheeze"
    marks.to_csv(tmp_path / "data" / "cycles" / "marks.csv", index=False)
    rules = read_description(tmp_path / "data" / "model").members[0].rules
    after = trained_outputs(run_stages(tmp_path, changes, first="train"))
    assert [name for name in before if before[name] != after[name]] == ["model.json"]  # its scores
    assert read_description(tmp_path / "data" / "model").members[0].rules == rules


def test_calibrated_rules_are_saved_or_refused_before_training(tmp_path, capsys):
    changes = QUICK | {"decision.calibrate": True, "compute.checkpoints_gb": 0}
    with pytest.raises(InputError, match="normal and abnormal recordings among the validation"):
        run_stages(tmp_path, changes | {"split.validation": 0.3})
    assert "epoch 1/1" not in capsys.readouterr().out
    run_stages(tmp_path, changes | {"split.validation": 0.5, "demo.patients": 20})
    rules = read_description(tmp_path / "data" / "model").members[0].rules
    assert all(rule.is_calibrated and rule.threshold == 0.5 for rule in rules.values())


def test_a_copy_in_another_tempo_has_its_marks_moved(run):
    with contextlib.chdir(run):
        folds = Folds(read_items())
        rows = folds.rows(0, "train")[:1]
        (own,) = folds._part(rows, folds._audio).marks
        (slower,) = folds._part(rows.assign(end=rows["end"] / 2), folds._audio).marks
    np.testing.assert_allclose(slower.spans, 2 * own.spans, rtol=1e-3)


def test_parts_that_lose_the_time_are_refused_and_so_are_windows(model, wheezy):
    with pytest.raises(ValueError, match=r"frontend\.hop=64, frontend\.scale=1"):
        make_params(QUICK | {"frontend.hop": 128, "frontend.scale": 2})
    with pytest.raises(InputError, match="window and step"):
        model.predict(wheezy[0], window=1)


def test_a_weight_on_normal_multiplies_the_odds_of_every_threshold():
    rules = {
        "crackle": Rule(threshold=0.5, cycle_threshold=0.2),
        "wheeze": Rule(threshold=0.999999),
    }
    crackle, wheeze = stricter_rules(rules, 4).values()
    assert (crackle.threshold, crackle.cycle_threshold) == (0.8, 0.5) and wheeze.threshold < 1
