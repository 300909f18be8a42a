"""`score` measures what `predict` answers."""

import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile

import lungsound
from helpers import STORED, open_data, run_stages, tone
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.tables import read_table
from lungsound.evaluation.levels import pooled
from lungsound.evaluation.params import EvaluateParams
from lungsound.experiments.comparison import compare
from lungsound.models.folder import SHIPPED
from lungsound.scoring.command import run_score
from lungsound.scoring.model import score

SOUND, RATE = soundfile.read(STORED / "demo.flac")
MODELS = [STORED / "format1", SHIPPED / "pretrained-1"]
RESAMPLING = EvaluateParams(resamples=100, seed=0)
pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """With a silent file, a gap, a tone that a screen turns away, and a file of two stretches."""
    folder, part = tmp_path_factory.mktemp("not_synthetic"), SOUND[: 8 * RATE]
    sounds = {
        "a_1": part,
        "a_2": np.r_[SOUND[-8 * RATE :], 0 * part[: 4 * RATE]],
        "b_1": np.r_[part[::-1], tone(440, RATE, 5, 0.1)],
        "b_2": 0 * part,
        "c_1": np.r_[SOUND, SOUND[::-1], part],
    }
    for name, sound in sounds.items():
        soundfile.write(folder / f"{name}.wav", sound, RATE)
    rows = [(f"{name}.wav", name[0], "wheeze" if name[0] == "b" else "normal") for name in sounds]
    table = pd.DataFrame(rows, columns=["file", "patient", "label"])
    table.to_csv(folder / "not_synthetic.csv", index=False)
    cycles = table.merge(pd.DataFrame({"start": [0.5, 3, 5.5], "end": [2.5, 5, 7.9]}), "cross")
    cycles.to_csv(folder / "cycles.csv", index=False)
    return folder


def scored(model, table, task=None, threshold=None):
    corpus = open_data(table.parent / ".cache", task, False, name="table", path=str(table))
    return score(model, corpus, RESAMPLING, threshold=threshold)


def assert_alike(ours, theirs, p_abnormal):
    for column in ("predicted", "reason")[: 1 + ("patient" not in theirs)]:
        lost = theirs["predicted"].isna() | (column == "predicted")
        assert list(ours[column].fillna("")) == list(theirs[column].where(lost).fillna(""))
    np.testing.assert_allclose(1 - ours["p_normal"], p_abnormal, atol=2e-4)


@pytest.mark.parametrize(("task", "threshold"), [(None, None), ("detection", None), (None, 0.2)])
@pytest.mark.parametrize("model", MODELS, ids=["classifier", "detector"])
def test_recordings_and_patients_get_predicts_answers(study, model, task, threshold):
    found = scored(model, study / "not_synthetic.csv", task, threshold)
    opened = lungsound.load(model, member="seed0-fold0")
    rows = opened.predict(study, summary="recordings", threshold=threshold)
    assert_alike(found.predictions.query("seed == 0"), rows, rows["p_abnormal"])
    assert rows["reason"].count() > rows["predicted"].isna().sum() == 1
    patients = opened.predict(
        study, summary="patients", pattern="{patient}_{n}", threshold=threshold
    )
    ours = pooled(found.assessed.predictions.query("seed == 0"), found.mapping.task, "patient")
    assert_alike(ours, patients, patients["p_abnormal"])


@pytest.mark.parametrize("model", MODELS, ids=["classifier", "detector"])
def test_cycles_get_predicts_answers(study, model):
    rows = lungsound.load(model, member="seed0-fold0").predict(study, cycles=study / "cycles.csv")
    ours = scored(model, study / "cycles.csv").predictions.query("seed == 0")
    assert_alike(ours, rows, 1 - rows["p_normal"])


def test_a_users_unjudged_items_are_counted_apart_and_its_name_says_nothing(study, tmp_path):
    changes = {"data.name": "table", "data.path": str(study / "not_synthetic.csv")}
    run_score(MODELS[1], changes | {"evaluate.resamples": 100}, None, tmp_path, False)
    scores, details = (read_json(tmp_path / f"{name}.json") for name in ("scores", "details"))
    assert (scores["not_judged"], details["items"]) == (20, 4)
    assert scores["data"].endswith("; without 1 item(s) not judged")
    assert details["not_judged"]["by_label"] == {"wheeze": 1}
    assert "synthetic" not in {finding["kind"] for finding in details["findings"]}
    assert "same 4 items" in compare(str(tmp_path), str(tmp_path), None)
    (study / "silent.csv").write_text("file,patient,label\nb_2.wav,b,normal\n")
    with pytest.raises(InputError, match="no item can be judged: they are silence"):
        scored(MODELS[1], study / "silent.csv")


@pytest.mark.parametrize("is_public", [True, False])
def test_a_run_scores_a_silent_test_recording_only_in_a_public_corpus(
    demo_folder, tmp_path, is_public
):
    folder = shutil.copytree(demo_folder, tmp_path / "icbhi")
    corpus = open_data(tmp_path, name="icbhi", path=str(folder))
    silent = corpus.items.query("split == 'test'")["recording"].iloc[0]
    samples, rate = soundfile.read(corpus.audio[silent])
    soundfile.write(corpus.audio[silent], 0 * samples, rate)
    table = corpus.items.assign(file=corpus.items["recording"].map(corpus.audio))
    table[["file", "patient", "label", "start", "end", "split"]].to_csv(
        folder / "t.csv", index=False
    )
    data = {"data.name": "icbhi", "data.path": str(folder)}
    data = data if is_public else {"data.name": "table", "data.path": str(folder / "t.csv")}
    run = run_stages(tmp_path / "run", data | {"model.options": {"width": 4}}, last="evaluate")
    rows, details = (
        read_table(run / "data/predictions.csv"),
        read_json(run / "metrics/details.json"),
    )
    is_silent = rows["recording"].str.endswith(silent)
    assert list(rows["reason"].fillna("")) == list(is_silent.map({True: "silence", False: ""}))
    assert (
        details["items"]
        == rows["predicted"].count()
        == len(rows) - is_silent.sum() * (not is_public)
    )
    assert details["not_judged"]["items"] == is_silent.sum() > 0


@pytest.mark.parametrize("task", [None, "detection"])
def test_a_patient_who_is_all_silence_leaves_the_others_their_scores(study, task):
    rows = "a_1.wav,a,normal\nb_1.wav,b,wheeze\nb_2.wav,d,wheeze\n"
    (study / "few.csv").write_text(f"file,patient,label\n{rows}")
    summary = scored(MODELS[1], study / "few.csv", task).assessed.summary
    assert (summary["patients"], summary["trivial"]["normal"]["as"]) == (2, 50)


def test_an_unjudged_items_label_still_shows_that_labels_are_not_the_patients(study):
    rows = "a_1.wav,a,normal\na_2.wav,a,normal\nb_2.wav,a,wheeze\nb_1.wav,b,wheeze\n"
    (study / "mixed.csv").write_text(f"file,patient,label\n{rows}")
    summary = scored(MODELS[1], study / "mixed.csv").assessed.summary
    assert (summary["per"], summary["misclassified_patients"]) == ({}, None)


def test_a_fold_that_is_all_silence_costs_no_training(demo_folder, tmp_path):
    folder = shutil.copytree(demo_folder, tmp_path / "icbhi")
    corpus = open_data(tmp_path, name="icbhi", path=str(folder))
    table = corpus.items.assign(file=corpus.items["recording"].map(corpus.audio))
    table["device"] = pd.factorize(table["patient"])[0] % 3
    table["device"] = table["device"].map({0: "dead", 1: "one", 2: "two"})
    for file in set(table.query("device == 'dead'")["file"]):
        samples, rate = soundfile.read(file)
        soundfile.write(file, 0 * samples, rate)
    columns = ["file", "patient", "label", "start", "end", "device"]
    table[columns].to_csv(folder / "t.csv", index=False)
    data = {"data.name": "table", "data.path": str(folder / "t.csv")}
    changes = data | {"model.options": {"width": 4}, "split.protocol": "device_folds"}
    run = run_stages(tmp_path / "run", changes, last="evaluate")
    details = read_json(run / "metrics/details.json")
    assert details["not_judged"]["items"] == (table["device"] == "dead").sum()
    assert len(details["by_fold"]) == 2
    assert len(lungsound.load(run / "data/model").members) == 3


def test_a_channel_without_cycles_has_a_row():
    cycles = pd.DataFrame({"start": [0.5], "end": [2.5], "channel": [2]})
    rows = lungsound.load(MODELS[0]).predict(np.c_[SOUND, SOUND[::-1]], RATE, cycles=cycles)
    assert rows["channel"].tolist() == [1, 2]
    assert rows["reason"].fillna("").tolist() == ["no cycles", ""]
