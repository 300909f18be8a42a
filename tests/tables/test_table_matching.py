"""A row per patient: whose file is which."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import REAL_DATA, needs_real_data, open_data, write_noise
from lungsound.core.errors import InputError
from lungsound.tables.patient_ids import patients_in_names

LETTERED, PADDED, BARE = ["H002", "H021", "P1", "P10"], ["001", "002", "101"], ["1", "2", "12"]


def patients_of(patients, name):
    return patients_in_names(patients, {Path(name): name}, None, "pattern")[Path(name)]


@pytest.mark.parametrize(
    ("patients", "name", "expected"),
    [
        (LETTERED, "H002_L1.wav", ["H002"]),
        (LETTERED, "2024/rec h2-left.flac", ["H002"]),
        (LETTERED, "H021/1.wav", ["H021"]),
        (LETTERED, "H021/H021L3.wav", ["H021"]),
        (LETTERED, "P10_a.wav", ["P10"]),
        (LETTERED, "H0020.wav", []),
        (LETTERED, "XP1.wav", []),
        (LETTERED, "H002/H021.wav", ["H002", "H021"]),
        (PADDED, "002_1.wav", ["002"]),
        (PADDED, "002/1.wav", ["002"]),
        (PADDED, "20240105_rec101.wav", ["101"]),
        (PADDED, "2_L1.wav", ["002"]),
        (PADDED, "099_L1.wav", []),
        (PADDED, "099_1.wav", []),
        (BARE, "012_L1.wav", ["12"]),
        (BARE, "visit1/P002_ch1.wav", ["2"]),
        (BARE, "99_p1.wav", []),
        (BARE, "2_1.wav", ["2", "1"]),
        (BARE, "002_1.wav", ["2", "1"]),
        (BARE, "Visit 1/P2.wav", ["2"]),
        (BARE, "site_1/02.wav", ["2"]),
        (BARE, "1_P02.wav", ["1", "2"]),
        (BARE, "9/01.wav", []),
        (["A1", "A1_2"], "A1_2_left.wav", ["A1_2"]),
        (["राम", "रीमा"], "रीमा_L1.wav", ["रीमा"]),
        (["A+", "A-"], "A+_L1.wav", ["A+"]),
        (["1.1", "1-01"], "1-01 left.wav", ["1-01"]),
    ],
)
def test_an_id_is_found_whole_and_never_guessed(patients, name, expected):
    assert patients_of(patients, name) == expected


@given(
    st.sets(st.integers(1, 300), min_size=1),
    st.integers(1, 300),
    st.integers(1, 12),
    st.sampled_from(["{}", "{:03d}", "P{}", "H{:03d}"]),
    st.sampled_from(["{id}_L{n}.wav", "{id}_{n}.wav", "{id}/rec{n}.wav", "v{n}/{id}_ch{n}.wav"]),
)
def test_a_file_never_goes_to_another_patient_alone(numbers, own, site, spelling, layout):
    patients = [spelling.format(number) for number in numbers]
    found = patients_of(patients, layout.format(id=spelling.format(own), n=site))
    assert spelling.format(own) in found if own in numbers else found == []


@pytest.fixture
def study(tmp_path):
    for name in ("1_2.wav", "2_1.wav", "9_1.wav"):
        write_noise(tmp_path / "audio" / name)
    (tmp_path / "t.csv").write_text("patient,label\n1,healthy\n2,ill\n3,worse\n")
    return lambda **data: open_data(tmp_path / ".cache", name="table", path=str(tmp_path), **data)


def test_an_ambiguous_name_asks_for_a_pattern(study):
    with pytest.raises(InputError, match=r"1_2\.wav \(1 or 2\).*data\.pattern"):
        study()


def test_patients_without_audio_and_audio_without_patients_are_reported(study, tmp_path):
    corpus = study(pattern=r"^(\d+)_", audio=str(tmp_path / "audio"))
    assert corpus.items[["item", "patient", "end"]].values.tolist() == [
        ["1_2", "1", 3],
        ["2_1", "2", 3],
    ]
    assert (corpus.task.classes, corpus.task.unit) == (("healthy", "ill"), "recording")
    assert [warning.split(": ")[1][:8] for warning in corpus.warnings[:2]] == ["3.", "9_1.wav."]
    assert "the label 'worse' is lost" in corpus.warnings[2]


def test_a_pattern_that_finds_nobody_shows_files_and_ids(study):
    with pytest.raises(InputError, match=r"audio/1_2\.wav.*has the id of a patient \(1, 2, 3\)"):
        study(pattern="{patient}-{site}")


def test_times_without_files_need_one_recording_a_patient(tmp_path):
    for name in ("A_ch1.wav", "A_ch2.wav", "B_left.wav"):
        write_noise(tmp_path / name)
    (tmp_path / "t.csv").write_text("patient,label,start,end\nA,normal,0,1\nB,x,1,2\n")
    assert len(open_data(tmp_path, name="table", path=str(tmp_path)).items) == 3
    write_noise(tmp_path / "B_right.wav")
    with pytest.raises(InputError, match="line 3: it has times, but its patient has 2 files"):
        open_data(tmp_path, name="table", path=str(tmp_path))


@needs_real_data
def test_the_published_workbook_of_respiratory_tr_reads_as_it_stands(tmp_path):
    path = REAL_DATA / "respiratory-tr" / "Labels.xlsx"
    corpus = open_data(tmp_path, name="table", path=str(path), normal="COPD0")
    assert corpus.items["label"].value_counts().to_dict() == {"COPD0": 72, "COPD4": 72}
    assert (corpus.items["recording"].str[:4] == corpus.items["patient"]).all()
    assert corpus.warnings[0].startswith("30 of the table's 42 patients have no audio")
