"""A row for each recording or patient, the patients' ids, and the threshold."""

import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile

import lungsound
from helpers import STORED
from lungsound import InputError
from lungsound.prediction.patients import patients_of

SOUND, RATE = soundfile.read(STORED / "demo.flac")
MODEL = lungsound.load(STORED / "format1", member="seed0-fold0")
SOUNDS = ("crackle", "wheeze", "both")
pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Patient 7 has a stereo file and a silent one, and patient 8 a mostly silent one."""
    folder, part = tmp_path_factory.mktemp("study"), SOUND[: 8 * RATE]
    soundfile.write(folder / "P07_left.wav", np.c_[part, SOUND[-len(part) :]], RATE)
    soundfile.write(folder / "p7_right.wav", 0 * part, RATE)
    soundfile.write(folder / "P08_left.wav", np.r_[part[:RATE], 0 * SOUND], RATE)
    return folder


def test_a_recordings_row_adds_up_its_events():
    sound = np.r_[SOUND, 0 * SOUND[: 8 * RATE]]
    table = MODEL.predict(sound, RATE, summary="recordings")
    own = [f"{name}_{kind}" for name in SOUNDS for kind in ("events", "seconds", "share")]
    first = ["file", "channel", "heard", "seconds", "usable_seconds", "predicted", "p_abnormal"]
    assert list(table) == [*first, *own, "reason"]
    (row,), events = table.to_dict("records"), MODEL.predict(sound, RATE, events=True)
    lengths = events["end"] - events["start"]
    assert (row["seconds"], row["reason"]) == (pytest.approx(len(sound) / RATE), "silence")
    assert row["usable_seconds"] == pytest.approx(lengths[events["predicted"].notna()].sum())
    highest = (1 - MODEL.predict(sound, RATE)["p_normal"]).max()
    mean = ((1 - events["p_normal"]) * lengths).sum() / row["usable_seconds"]
    assert row["p_abnormal"] == pytest.approx(highest if highest >= 0.9 else mean, abs=0.02)
    for name in SOUNDS:
        found = lengths[events["predicted"] == name]
        assert row[f"{name}_events"] == len(found)
        assert row[f"{name}_share"] == pytest.approx(found.sum() / row["usable_seconds"], abs=1e-4)
    assert sum(row[f"{name}_events"] for name in SOUNDS)


def test_a_patient_has_the_sums_of_their_channels_that_have_an_answer(folder):
    rows = MODEL.predict(folder, summary="recordings", pattern="^(.+)_")
    assert list(rows["patient"]) == ["P07", "P07", "P08", "P07"]
    assert list(rows["predicted"].isna()) == list(rows["p_abnormal"].isna()) == [0, 0, 1, 1]
    patients = MODEL.predict(folder, summary="patients", pattern="^(.+)_").set_index("patient")
    added = ["usable_seconds", "crackle_events"]
    judged = rows.dropna(subset="predicted")
    assert patients["seconds"].tolist() == pytest.approx(rows.groupby("patient")["seconds"].sum())
    np.testing.assert_allclose(patients.loc["P07", added].tolist(), judged[added].sum(), atol=0.01)
    assert list(patients["recordings"]) == [3, 1]
    assert list(patients["predicted"].isna()) == [False, True]


@pytest.mark.parametrize(("second", "count"), [(0.5 * SOUND, 1), (SOUND[::-1], 2)])
def test_identical_channels_count_once(tmp_path, second, count):
    soundfile.write(tmp_path / "P1_a.wav", np.c_[SOUND, second], RATE)
    table = MODEL.predict(tmp_path, summary="patients", pattern="{patient}_{site}")
    assert table["recordings"].tolist() == [count]


@pytest.mark.parametrize("threshold", [0.05, 0.5, 0.95])
def test_a_threshold_moves_the_labels_and_no_probability(threshold):
    plain, moved = (MODEL.predict(SOUND, RATE, threshold=own) for own in (None, threshold))
    pd.testing.assert_frame_equal(plain.drop(columns="predicted"), moved.drop(columns="predicted"))
    likeliest = moved[[f"p_{name}" for name in SOUNDS]].idxmax(axis=1).str[2:]
    expected = likeliest.where(1 - moved["p_normal"] >= threshold, "normal")
    assert list(moved["predicted"]) == list(expected)


@pytest.mark.parametrize(
    "text",
    [
        "file,patient\nP07_left.wav,P07\np7_right,p7\nP08_left.wav,P08\nother.wav,P09\n",
        "Patient ID;Filename\nP07;C:\\x\\P07_left.wav\nP07;p7_right.WAV\nP08;P08_left\n",
        "Patient ID,Diagnosis\nP07,COPD\nP08,healthy\nP09,COPD\n",
    ],
)
def test_a_table_names_the_patients_by_file_or_by_the_ids_in_the_names(folder, tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    ids = patients_of(sorted(folder.iterdir()), [folder], None, tmp_path / "t.csv", print)
    assert [owner.patient for owner in ids.values()] == ["P07", "P08", "P07"]


def test_a_visit_is_one_whatever_its_case_and_spaces(folder):
    files = sorted(folder.iterdir())
    visits = ["Week 1", "week\N{NO-BREAK SPACE}01", "week 2"]
    table = pd.DataFrame({"file": [file.name for file in files], "patient": 1, "visit": visits})
    owners = patients_of(files, [folder], None, table, print).values()
    assert [owner.visit for owner in owners] == ["Week 1", "Week 1", "week 2"]


def test_a_pattern_sees_the_path_within_the_folder_that_was_given(tmp_path):
    (tmp_path / "anna").mkdir()
    file = tmp_path / "anna" / "left.flac"
    shutil.copy(STORED / "demo.flac", file)
    assert patients_of([file], [tmp_path], "^([^/]+)/", None, print) == {file: ("anna", None, None)}


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"summary": "files"}, "recordings or patients"),
        ({"summary": "patients"}, r'needs their ids.*--pattern "{patient}_{site}"'),
        ({"summary": "recordings", "events": True}, "Give one of them"),
        ({"pattern": "(a)"}, "Add --summary"),
        ({"summary": "patients", "pattern": "P"}, "one pair of brackets"),
        ({"summary": "patients", "pattern": "(.+)_back"}, "names no patient for .*p7_right.wav"),
        ({"summary": "patients", "patients": "gone.csv"}, "no table of patients at gone.csv"),
        ({"summary": "patients", "patients": pd.DataFrame({"a": [1]})}, "file and patient"),
        (
            {
                "summary": "patients",
                "patients": pd.DataFrame({"file": ["a", "a"], "patient": [1, 2]}),
            },
            "row 2: a is of patient 1",
        ),
        (
            {"summary": "patients", "patients": pd.DataFrame({"file": ["a"], "patient": [1]})},
            "names no patient for .*P07_left",
        ),
        ({"threshold": 50}, "between 0 and 1"),
        ({"threshold": float("nan")}, "between 0 and 1"),
    ],
)
def test_a_mistake_is_named(folder, asked, message):
    with pytest.raises(InputError, match=message):
        MODEL.predict(folder, **asked)
