"""`lungsound score`."""

import contextlib
from pathlib import Path

import pandas as pd
import pytest
import soundfile

from helpers import STORED, lungsound, run_stages, write_params
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.tables import read_table
from lungsound.scoring.command import run_score
from lungsound.scoring.params import score_params

LEARNING = {"decision.rule": "as", "decision.context": 0.3, "model.options": {"width": 4}}


@pytest.fixture(scope="module")
def corpus(demo_folder):
    return {"data.name": "icbhi", "data.path": str(demo_folder)}


@pytest.fixture(scope="module")
def run(tmp_path_factory, corpus):
    changes = corpus | LEARNING | {"seeds": [0, 1]}
    return run_stages(tmp_path_factory.mktemp("run"), changes, last="evaluate")


@pytest.fixture
def scored(run, tmp_path, monkeypatch):
    """Scores in an empty folder, and gives scores.json and details.json."""
    monkeypatch.chdir(tmp_path)

    def score(changes, part=None, model=run / "data" / "model"):
        run_score(model, changes | {"evaluate.resamples": 200}, part, tmp_path / "out", False)
        return [read_json(tmp_path / "out" / f"{name}.json") for name in ("scores", "details")]

    return score


def study_of(demo_folder, folder, labels):
    """The demo's recordings as FLAC files, under other names."""
    files = sorted(demo_folder.rglob("*.wav"))
    for n, path in enumerate(files):
        samples, rate = soundfile.read(path, dtype="int32")
        soundfile.write(folder / f"{n}.flac", samples, rate, soundfile.info(path).subtype)
    rows = [(f"{n}.flac", f"p{n}", labels[n % len(labels)]) for n in range(len(files))]
    pd.DataFrame(rows, columns=["file", "patient", "label"]).to_csv(folder / "t.csv", index=False)
    return {"data.name": "table", "data.path": "t.csv"}


def test_on_its_own_test_set_it_writes_what_the_pipeline_did(run, corpus, scored, tmp_path):
    scores, _ = scored(corpus)
    theirs = read_json(run / "metrics" / "scores.json")
    # The pipeline's trivial predictors do without its validation patients.
    assert scores | {"as_trivial": 0} == theirs | {"as_trivial": 0}
    assert (tmp_path / "out" / "predictions.csv").read_text() == (
        run / "data" / "predictions.csv"
    ).read_text()
    assert "The classes are compared by name" in (tmp_path / "out" / "report.html").read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_the_training_part_is_a_leak(corpus, scored, run, tmp_path):
    scores, details = scored(corpus, "train")
    items = read_table(run / "data" / "cycles" / "cycles.csv").query("split == 'train'")
    assert "training part; LEAKY" in scores["data"]
    assert details["items"] == len(items)
    assert details["audit"]["recordings_trained_on"] == sorted(set(items["recording"]))
    assert "This is a leak" in (tmp_path / "out" / "report.html").read_text()


def test_a_table_without_a_split_is_scored_whole_and_its_renamed_audio_is_known(
    demo_folder, scored, run, tmp_path
):
    scores, details = scored(study_of(demo_folder, tmp_path, ["healthy", "<b>COPD</b>"]))
    heard = set(read_table(run / "data/cycles/cycles.csv").query("split == 'train'")["recording"])
    assert details["items"] == len(list(demo_folder.rglob("*.wav")))
    assert f"in normal against abnormal; LEAKY: trained on {len(heard)} of" in scores["data"]
    assert set(read_table(tmp_path / "out" / "predictions.csv")["label"]) == {"normal", "abnormal"}
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;b&gt;COPD&lt;/b&gt; counts as abnormal" in page
    assert "<b>COPD" not in page


def test_folds_answer_only_for_recordings_that_they_did_not_train_on(corpus, scored, tmp_path):
    changes = corpus | LEARNING | {"split.protocol": "patient_folds", "split.folds": 2}
    project = run_stages(tmp_path / "project", changes)
    scores, _ = scored(corpus, "all", project / "data" / "model")
    assert "LEAKY" not in scores["data"]
    assert (tmp_path / "out" / "predictions.csv").read_text() == (
        project / "data" / "predictions.csv"
    ).read_text()


def test_a_model_of_the_first_format_is_scored_and_said_to_be_synthetic(corpus, scored):
    scores, _ = scored(corpus, model=STORED / "format1")
    assert "model trained on synthetic data" in scores["data"]
    with pytest.raises(InputError, match="--trust-code"):
        scored(corpus, model=STORED / "format1-custom")


def test_a_projects_data_counts_unless_another_corpus_is_named(tmp_path):
    own = {"data.name": "icbhi", "data.path": "a", "data.drop": ["both"], "task": "cycles2"}
    write_params(tmp_path, own | {"data.also": ["sprsound"]})
    with contextlib.chdir(tmp_path):
        same, other = (
            score_params(changes, "records4") for changes in ({}, {"data.name": "sprsound"})
        )
    assert (same.data.path, same.data.drop, same.data.also, same.task) == (
        "a",
        ["both"],
        [],
        "cycles2",
    )
    assert (other.data.path, other.data.drop, other.task) == (None, [], "records4")


@pytest.mark.parametrize(
    ("changes", "part", "cause"),
    [
        ({}, None, "say what to score"),
        ({"data.name": "icbi"}, None, "data.name is 'icbi'"),
        ({"data.name": "demo", "audio.rate": 8000}, None, "cannot set audio.rate"),
        ({"data.name": "table", "data.pth": "t.csv"}, None, "Did you mean data.path"),
        ({"data.name": "table", "data.path": "t.csv"}, "train", "has no train part"),
    ],
)
def test_what_cannot_be_scored_is_refused(changes, part, cause, scored, demo_folder, tmp_path):
    study_of(demo_folder, tmp_path, ["normal", "wheeze"])
    with pytest.raises(InputError, match=cause):
        scored(changes, part)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_command_works_outside_a_project(run, demo_folder, tmp_path):
    flags = ["-S", "data.name=icbhi", "-S", f"data.path={demo_folder}", "--out", "new/folder"]
    result = lungsound(tmp_path, "score", str(run / "data" / "model"), *flags)
    assert result.returncode == 0, result.stderr
    ours, theirs = (
        read_json(p / "scores.json") for p in (tmp_path / "new" / "folder", run / "metrics")
    )
    assert f"auroc {theirs['auroc']:.2f}" in result.stdout
    assert ours["as"] == theirs["as"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_of_the_users_is_never_written_to(corpus, scored, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "events.csv").write_text("mine")
    with pytest.raises(InputError, match=r"holds events\.csv, and was not written by"):
        scored(corpus)
    assert contents(out) == {out / "events.csv": b"mine"}


def test_scoring_again_leaves_nothing_stale_and_replaces_no_file_of_the_users(
    demo_folder, scored, tmp_path
):
    study, out = study_of(demo_folder, tmp_path, ["normal", "wheeze"]), tmp_path / "out"
    scored(study | {"task": "detection"})
    assert (out / "events.png").exists() and (out / ".gitignore").read_text() == "*\n"
    (out / "notes.txt").write_text("mine")
    scored(study)
    assert not [*out.rglob("events.*"), *out.rglob("marks.*")] and (out / "notes.txt").exists()
    for name in ("marks.csv", "predictions.csv"):
        (out / name).write_bytes((tmp_path / "t.csv").read_bytes())
        before = contents(out)
        with pytest.raises(InputError, match=f"would replace your {name}"):
            scored(study | {"data.path": f"out/{name}", "data.audio": "."})
        assert contents(out) == before
        (out / name).unlink()


@pytest.mark.parametrize(
    ("labels", "has", "lacks"), [(["crackle", "wheeze"], "se", "sp"), (["normal"], "sp", "se")]
)
def test_data_of_one_side_gets_that_sides_score(demo_folder, scored, tmp_path, labels, has, lacks):
    scores, _ = scored(study_of(demo_folder, tmp_path, labels))
    rows = read_table(tmp_path / "out" / "predictions.csv")
    assert scores[has] == pytest.approx(100 * (rows["label"] == rows["predicted"]).mean(), abs=0.01)
    assert not {lacks, "as", "auroc"} & set(scores)


def test_a_training_recording_is_known_by_its_published_name(scored, tmp_path):
    names = ["103_2b2_Ar_mc_LittC2SE", "102_1b1_Ar_sc_Meditron"]  # of training, and of test
    sound, rate = soundfile.read(STORED / "demo.flac")
    for name, way in zip(names, (1, -1), strict=True):
        soundfile.write(tmp_path / f"{name}.wav", sound[::way], rate)
    rows = [f"{name}.wav,{name[:3]},wheeze\n" for name in names]
    (tmp_path / "t.csv").write_text("file,patient,label\n" + "".join(rows))
    scores, details = scored({"data.name": "table", "data.path": "t.csv"}, model=Path("pretrained"))
    assert "LEAKY" in scores["data"] and details["audit"]["recordings_trained_on"] == names[:1]
