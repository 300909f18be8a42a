"""Scoring what other code predicted."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import soundfile
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import recall_score, roc_auc_score

import lungsound
from helpers import STORED, write_noise
from lungsound import InputError
from lungsound.core.files import read_json
from lungsound.core.tables import read_table
from lungsound.experiments.comparison import compare
from lungsound.review.command import run_review
from lungsound.scoring import outside
from lungsound.scoring.answers import classified, named_rows
from lungsound.scoring.command import run_score, run_score_predictions
from lungsound.scoring.submission import Submission

QUICK = {"evaluate.resamples": 100}


@pytest.fixture(scope="module", autouse=True)
def elsewhere(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("outside"))
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        yield folder


def opened(*arguments, **data):
    corpus = lungsound.corpus(*arguments, **data)
    few = corpus._params.evaluate.model_copy(update={"resamples": 100})
    corpus._params = corpus._params.model_copy(update={"evaluate": few})
    return corpus


@pytest.fixture(scope="module")
def corpus(demo_folder):
    return opened("icbhi", demo_folder)


@pytest.fixture(scope="module")
def data(demo_folder):
    return {"data.name": "icbhi", "data.path": str(demo_folder)} | QUICK


def guesses(corpus, items, seed=0):
    rng, truth = np.random.default_rng(seed), items[["label"]].to_numpy() == corpus.classes
    shares = np.array([rng.dirichlet(0.05 + 0.1 * row) for row in truth])
    table = pd.DataFrame(shares, items.index, [f"p_{name}" for name in corpus.classes])
    return table.assign(item=items["item"], predicted=np.array(corpus.classes)[shares.argmax(1)])


@pytest.fixture(scope="module")
def tested(corpus):
    return corpus.items.query("part == 'test'")


@pytest.fixture(scope="module")
def answers(corpus, tested):
    return guesses(corpus, tested)


def checked(table, corpus):
    """As far as the rows of predictions.csv."""
    given, own = Submission(table, "predictions"), corpus._opened
    is_test = own.items["split"] == "test"
    return classified(given, named_rows(given, own, is_test), own.items[is_test], own.task)


def test_an_items_audio_is_its_stretch_of_the_file_at_any_rate(corpus):
    item = corpus.items.iloc[3]
    samples, rate = soundfile.read(item["file"], dtype="float32")
    for wanted in (rate, 16_000):
        whole = soxr.resample(samples, rate, wanted) if wanted != rate else samples
        expected = whole[round(item["start"] * wanted) : round(item["end"] * wanted)]
        np.testing.assert_allclose(corpus.audio(item["item"], wanted), expected, atol=1e-5)
    with pytest.raises(InputError, match="there is no item 3"):
        corpus.audio(3, 4000)


def test_the_scores_are_scikit_learns_as_a_mean_over_seeds(corpus, tested):
    runs = [guesses(corpus, tested, seed).assign(seed=seed) for seed in (3, 2**32 - 1)]
    report = lungsound.score(pd.concat(runs).sample(frac=1, random_state=0), corpus)
    truth = tested["label"]
    se = [
        recall_score(truth, r["predicted"], labels=corpus.classes[1:], average="micro")
        for r in runs
    ]
    auroc = [roc_auc_score(truth != "normal", 1 - run["p_normal"]) for run in runs]
    assert report.scores["se"] == pytest.approx(100 * np.mean(se), abs=0.01)
    assert report.scores["auroc"] == pytest.approx(100 * np.mean(auroc), abs=0.01)
    assert list(report.details["by_seed"]) == ["3", "4294967295"]
    assert "leaks not checked" in report.scores["data"] and "Leaks were not" in repr(report)


@pytest.mark.parametrize("task", ["cycles4", "detection"])
def test_a_models_own_answers_get_its_scores_and_files(task, data, tmp_path):
    data, model, theirs = data | {"task": task}, tmp_path / "model", tmp_path / "theirs"
    run_score(STORED / "format1", data, None, model, False)
    file = model / ("events.csv" if task == "detection" else "predictions.csv")
    run_score_predictions(file, data, None, theirs, None)
    ours, found = (read_json(folder / "scores.json") for folder in (model, theirs))
    # A classifier answers for a recording by its own rule, and not by its events.
    soft = task == "detection"
    keys = (
        {"normal_flagged", "false_alarms_per_minute"}
        if soft
        else ours.keys() - {"data", "not_judged"}
    )
    assert {key: ours[key] for key in keys} == {key: found[key] for key in keys}
    lacking = {p.stem for p in model.rglob("*")} - {p.stem for p in theirs.rglob("*")}
    assert lacking == ({"roc", "reliability"} if soft else set())
    methods = (theirs / "paper" / "methods.md").read_text()
    assert "predictions of other code" in methods and "resampled" not in methods
    assert "is the same as A's" in compare(
        str(model), str(theirs), "normal_flagged" if soft else None
    )
    run_review(str(theirs), tmp_path / "review.html", 2, [])
    assert "(nan)" not in (tmp_path / "review.html").read_text()
    with pytest.raises(InputError, match="would replace your"):
        run_score_predictions(file, data, None, model, None)


def test_without_probabilities_no_score_of_them_is_made_up(demo_folder, tmp_path):
    corpus = opened("icbhi", demo_folder, "disease2")
    items = corpus.items.set_index("item")
    report = lungsound.score(
        items["label"].sample(frac=1, random_state=0).set_axis(items.index), corpus, part="all"
    )
    assert "as_patient" in report.scores and report.details["misclassified_patients"]
    assert not [key for key in report.scores if re.match("auroc|brier|log_loss|average_p", key)]
    report.save(tmp_path / "out")
    assert not (tmp_path / "out" / "roc.png").exists()
    assert not re.search(r"\bnan\b", (tmp_path / "out" / "report.html").read_text())
    assert re.search(r"AUROC +n/a", compare(*[str(tmp_path / "out")] * 2, None))


@settings(max_examples=10)
@given(st.randoms(), st.sampled_from(["{}", "{}.wav", "D:\\other\\{}.WAV", "../x/{}.flac"]))
def test_items_may_be_named_by_file_and_rounded_times(corpus, tested, answers, random, spelling):
    places = tested[["start", "end"]].round(2).assign(file=tested["recording"].map(spelling.format))
    table = answers.drop(columns="item").join(places)
    table = table.assign(predicted=table["predicted"].str.upper())
    table = table.iloc[random.sample(range(len(table)), len(table))]
    pd.testing.assert_frame_equal(checked(table, corpus), checked(answers, corpus))


def test_a_file_as_a_spreadsheet_saves_it_gives_the_same_rows(corpus, answers, tmp_path):
    answers.to_csv(tmp_path / "a.csv", sep=";", decimal=",", encoding="utf-8-sig")
    answers.rename(columns={"predicted": "Prediction"}).to_excel(tmp_path / "a.xlsx")
    for file in ("a.csv", "a.xlsx"):
        pd.testing.assert_frame_equal(checked(tmp_path / file, corpus), checked(answers, corpus))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda t: t[2:], r"2 of the \d+ items have no prediction: \d+_"),
        (lambda t: pd.concat([t.assign(seed=0), t[1:].assign(seed=1)]), "1 of .* from seed 1"),
        (lambda t: pd.concat([t, t[:3]]), r"3 row\(s\) repeat an item: '\d+_"),
        (
            lambda t: t.assign(item="x" + t["item"]),
            r"row 1, 2, 3, 4, 5 and \d+ more: .* name no item",
        ),
        (lambda t: t.assign(predicted=1), r"none of cycles4's classes \(normal, .*'1'"),
        (lambda t: t.assign(predicted=None), "predict none of"),
        (lambda t: t.rename(columns={"predicted": "label"}), "has no column predicted"),
        (lambda t: t.drop(columns="item"), "has no column item or file"),
        (lambda t: t.drop(columns="p_both"), "has probabilities, but lacks p_both"),
        (
            lambda t: t.set_axis(["p_0", "p_1", "p_2", "p_3", *t.columns[4:]], axis=1),
            "lacks p_normal",
        ),
        (lambda t: t.assign(p_both=-2.5), "p_both that is no number from 0 to 1: '-2.5'"),
        (lambda t: t.assign(p_both=1), "probabilities that sum to"),
        (lambda t: t.assign(seed="best"), "no whole number as their seed"),
        (lambda t: t[:0], "has no rows"),
    ],
)
def test_a_faulty_table_is_refused_with_a_count_and_examples(edit, message, corpus, answers):
    with pytest.raises(InputError, match=message):
        checked(edit(answers), corpus)


def test_rows_that_name_no_one_item_of_the_part_are_refused(corpus, tested):
    rows = tested[["file", "start", "end"]].assign(predicted="normal")
    faulty = {
        "have times or a channel that no item": rows.assign(start=rows["start"] + 0.3),
        "fit several items": rows[["file", "predicted"]],
        "not of their file": rows.assign(item=np.roll(tested["item"], 1)),
        "name no single recording": rows.assign(file="other.wav"),
        "outside the part that is scored": corpus.items.assign(predicted="normal"),
    }
    for message, table in faulty.items():
        with pytest.raises(InputError, match=message):
            checked(table, corpus)


def test_the_audit_tells_a_leak_from_a_sound_split(corpus, tested, answers, tmp_path):
    items, listing = corpus.items, tmp_path / "training.txt"
    listing.write_text("\n".join(items.query("part == 'train'")["item"]))
    sound = lungsound.score(answers, corpus, training=listing)
    assert not re.search("LEAKY|not checked", sound.scores["data"])
    everything = lungsound.score(answers, corpus, training=items["file"].drop_duplicates())
    assert (
        f"LEAKY: trained on {len(tested)} of the {len(tested)} items" in everything.scores["data"]
    )
    for unit in ("item", "recording"):  # a split of the user's own, by items or by recordings
        is_test = items[unit].factorize()[0] % 3 == 0
        report = lungsound.score(
            guesses(corpus, items[is_test]), corpus, training=items["item"][~is_test], part="all"
        )
        shared = "recordings" if unit == "item" else "patients"
        assert re.search(
            f"own split, with {is_test.sum()} of .* LEAKY: .* {shared}", report.scores["data"]
        )
    with pytest.raises(InputError, match=r"training, row 1: 1 row.* name no item"):
        lungsound.score(answers, corpus, training=["typo"])


def test_a_cross_validation_is_audited_by_fold_and_must_answer_every_item(corpus):
    items = corpus.items.assign(fold=corpus.items["patient"].factorize()[0] % 2)
    table, training = (
        guesses(corpus, items).join(items["fold"]),
        items.assign(fold=1 - items["fold"]),
    )
    report = lungsound.score(table, corpus, training=training, part="all")
    assert report.details["audit"]["patients_on_two_sides"] == []
    assert len(report.details["by_fold"]) == 2
    with pytest.raises(InputError, match=r"1 of the .* have no prediction"):
        lungsound.score(table[1:], corpus, training=training, part="all")
    with pytest.raises(InputError, match="lists no item for fold 1"):
        lungsound.score(table, corpus, training=training.query("fold == 0"), part="all")


@pytest.fixture
def study(tmp_path):
    rows = [
        ("a.wav", "p1", 1, 2, "wheeze"),
        ("b.wav", "p2", 0.5, 1, "crackle"),
        ("c.wav", "p3", 0, 3, "normal"),
    ]
    table = pd.DataFrame(rows, columns=["file", "patient", "start", "end", "label"])
    for name in table["file"]:
        write_noise(tmp_path / name)
    table.to_csv(tmp_path / "study.csv", index=False)
    return tmp_path / "study.csv"


def test_events_are_matched_to_marks_and_checked(study):
    corpus, columns = opened("table", study, "detection"), ["file", "start", "end", "sound"]
    rows = [("a.wav", 1.1, 2.1, "Wheezes"), ("b.wav", 2, 3, "crackle"), ("b.wav", 0.5, 1, "both")]
    report = lungsound.score(pd.DataFrame(rows, columns=columns), corpus)
    expected = {"event_f1_wheeze": 66.67, "event_f1_crackle": 66.67, "normal_flagged": 0, "se": 50}
    assert {key: report.scores[key] for key in expected} == expected
    assert "1 of the 3 recordings have no row" in repr(report)
    whole = pd.DataFrame([*rows, ("c.wav", None, None, None)], columns=columns)
    assert "have no row" not in repr(lungsound.score(whole, corpus))
    faulty = {
        "repeat or overlap": ("a.wav", 2, 2.5, "wheeze"),
        "within their recording": ("a.wav", 1000, 2000, "crackle"),
        "name no single recording": ("z.wav", 0, 1, "wheeze"),
        "name no sound": ("a.wav", 0, 1, "cough"),
    }
    for message, row in faulty.items():
        with pytest.raises(InputError, match=f"row 4: 1 row.*{message}"):
            lungsound.score(pd.DataFrame([*rows, row], columns=columns), corpus)


def test_a_detectors_folds_and_seeds_cannot_hide_rows(study):
    corpus = opened("table", study, "detection")
    rows = pd.DataFrame({"file": ["a.wav", "b.wav", "c.wav"], "fold": [0, 1, 1], "seed": 0})
    training, rows = rows.assign(fold=1 - rows["fold"]), rows.assign(start=1, end=2, sound="wheeze")
    with pytest.raises(InputError, match="of one seed several folds"):
        lungsound.score(pd.concat([rows, rows[:1].assign(fold=1, start=0, end=1)]), corpus)
    with pytest.raises(InputError, match="has folds, but none for 2"):
        lungsound.score(rows[:1], corpus, training=training)
    cut = pd.concat([rows, rows[:1].assign(seed=1)]).drop(columns="fold")
    assert "0 (seed 0), 2 (seed 1) of the 3 recordings have no row" in repr(
        lungsound.score(cut, corpus)
    )


def test_a_patient_gets_the_answer_that_the_codes_own_threshold_gave(tmp_path):
    table = pd.DataFrame({"file": [f"{n}.wav" for n in range(6)], "patient": list("aaabbb")})
    table["label"], table["split"] = ["healthy"] * 3 + ["copd"] * 3, ["train", "test", "test"] * 2
    for name in table["file"]:
        write_noise(tmp_path / name)
    table.to_csv(tmp_path / "study.csv", index=False)
    corpus, shares = (
        opened("table", tmp_path / "study.csv"),
        np.array([0.1, 0.1, 0.3, 0.3, 0.3, 0.1]),
    )
    table = table[["file"]].assign(
        p_copd=shares, predicted=np.where(shares > 0.2, "copd", "healthy")
    )
    report = lungsound.score(table, corpus, part="all")
    assert (report.scores["as_patient"], report.scores["auroc_patient"]) == (100, 100)
    report.save(tmp_path / "out")
    assert "put to a vote" in (tmp_path / "out" / "paper" / "methods.md").read_text()
    assert "not the likeliest" in repr(
        lungsound.score(table.assign(predicted="copd"), corpus, part="all")
    )
    # The data's own split shares both patients, which excuses no other split.
    own = lungsound.score(table[::2], corpus, training=table["file"][1::2], part="all")
    assert "LEAKY: trained on 2 of the 2 patients" in own.scores["data"]


def test_normal_recordings_alone_get_a_specificity(study):
    study.write_text(re.sub("wheeze|crackle", "normal", study.read_text()))
    corpus = opened("table", study)
    for answers, expected in ((["normal"] * 3, 100), (["normal", "normal", "crackles"], 66.67)):
        scores = lungsound.score(corpus.items.assign(predicted=answers), corpus).scores
        assert scores["sp"] == expected and "se" not in scores


def test_an_id_is_known_however_its_accents_are_coded(study):
    study.write_text(study.read_text().replace("a.wav", "é.wav"), "utf-8")
    study.with_name("a.wav").rename(study.with_name("é.wav"))
    corpus = opened("table", study)
    table = corpus.items.assign(item=corpus.items["item"].str.normalize("NFD"))
    assert set(Submission(table, "").items(corpus._opened)) == set(corpus.items["item"])


def test_audio_is_decoded_once_until_it_changes(study, monkeypatch):
    calls, decode = [], outside.store_items
    monkeypatch.setattr(outside, "store_items", lambda *a: calls.append(1) or decode(*a))
    corpus = opened("table", study)
    table = corpus.items.assign(predicted="wheeze", label="crackle")
    with pytest.raises(InputError):
        lungsound.score(table[1:], corpus)
    assert not calls
    first, second = (lungsound.score(table, corpus) for _ in range(2))
    assert first.details == second.details and len(calls) == 1
    assert "column label differs from the data's labels for 2" in repr(first)
    write_noise(study.with_name("a.wav"), level=0.2)
    lungsound.score(table, corpus)
    assert len(calls) == 2


def test_the_command_needs_no_torch(corpus, answers, demo_folder, tmp_path):
    answers.to_csv(tmp_path / "mine.csv")
    corpus.items.query("part == 'train'")["item"].to_csv(tmp_path / "training.csv")
    code = "import sys; from lungsound.cli.main import app; app(standalone_mode=False); "
    code += "assert 'torch' not in sys.modules"
    data = [
        "-S",
        "data.name=icbhi",
        "-S",
        f"data.path={demo_folder}",
        "-S",
        "evaluate.resamples=100",
    ]
    command = ["score", "mine.csv", *data, "--training", "training.csv", "--out", "scored"]
    subprocess.run([sys.executable, "-c", code, *command], cwd=tmp_path, check=True)
    assert "<h2>Audit</h2>" in (tmp_path / "scored" / "report.html").read_text()
    assert len(read_table(tmp_path / "scored" / "predictions.csv")) == len(answers)
