"""The ICBHI reader: layouts, files as people save them, and the published counts."""

import re
import shutil

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import REAL_DATA, needs_real_data, run_stages, write_recording
from lungsound.core.errors import InputError
from lungsound.core.splits import on_two_sides
from lungsound.corpora.demo.corpus import write_demo
from lungsound.corpora.icbhi import files as icbhi_text
from lungsound.corpora.icbhi import reader as icbhi
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.corpora.params import DemoParams
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.tables import text

NAME = "101_1b1_Al_sc_Meditron"
CLEAN = "0.036\t1.5\t0\t1\n1.5\t3.25\t1\t1\n"
SAVED_AS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "spaces": " 0.036  1.5 0 1 \n\n1.5 3.25 1 1",
    "commas": CLEAN.replace("\t", ","),
    "semicolons and decimal commas": CLEAN.replace("\t", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(".", ","),
    "quoted": '"0.036","1.5","0","1"\n"1.5","3.25","1","1"\n',
    "empty cells": "0.036;1.5;0;1;;\n;;;;;\n1.5;3.25;1;1;;\n",
    "title": "Cycles of the first visit\n\n" + CLEAN,
    "title and header": "Cycles\nStart (s)\tEnd (s)\tCrackles\tWheezes\n" + CLEAN,
    "other order": "wheeze,crackle,start,end\nTRUE,FALSE,0.036,1.5\nyes,1.0,1.5,3.25\n",
    "unsorted and repeated": "1.5\t3.25\t1\t1\n" + CLEAN,
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_annotations_read_alike_however_they_were_saved(tmp_path, content):
    write_recording(tmp_path, text=content)
    items = read_icbhi(tmp_path).items
    assert items[["item", "patient", "device", "start", "end", "label"]].values.tolist() == [
        [f"{NAME}_01", "101", "Meditron", 0.036, 1.5, "wheeze"],
        [f"{NAME}_02", "101", "Meditron", 1.5, 3.25, "both"],
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2\t1\t0\t0", "cannot run from 2 to 1"),
        ("-1\t1\t0\t0", "cannot run from -1"),
        ("1\t9\t0\t0", "the audio at 4.000 s"),
        ("1\tx\t0\t0", "end is 'x'"),
        ("nan\t2\t0\t0", "start is 'nan'"),
        ("1\t2\t2\t0", "crackle is '2'"),
        ("1\t2\t0", "no wheeze"),
        ("1\t2\t0\t0\t1", "1 more value"),
        ("1.5\t3.25\t0\t0", "contradicts"),
        ("#VALUE!\t3.5\t0\t0", "not a number"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(tmp_path, row, cause):
    write_recording(tmp_path, text=CLEAN + row)
    with pytest.raises(InputError, match=rf"(?s){NAME}\.txt, line 3: .*{cause}.*Mend the file"):
        read_icbhi(tmp_path)


@given(st.binary(max_size=60) | st.text("0123.,;\t\n \"'e-", max_size=40).map(str.encode))
def test_any_bytes_give_cycles_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_bytes(content)
    try:
        cycles = icbhi_text.read_cycles(path, 100, [])
    except InputError as fault:
        assert "any.txt" in str(fault)
    else:
        assert all(0 <= cycle["start"] < cycle["end"] for cycle in cycles)


def test_an_unknown_header_is_not_taken_for_a_title(tmp_path):
    write_recording(tmp_path, text="t0\tt1\thas_wheeze\thas_crackle\n" + CLEAN)
    with pytest.raises(InputError, match="line 1: start is 't0'"):
        read_icbhi(tmp_path)


def test_an_oversized_text_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 5)
    write_recording(tmp_path)
    with pytest.raises(InputError, match="over the limit"):
        read_icbhi(tmp_path)


@pytest.mark.parametrize(("suffix", "fault"), [(".txt", "no annotation"), (".wav", "no audio")])
def test_a_recording_is_never_dropped_silently(tmp_path, suffix, fault):
    write_recording(tmp_path, "102_1b1_Al_sc_Meditron")
    write_recording(tmp_path).with_suffix(suffix).unlink()
    with pytest.raises(InputError, match=f"{NAME}.* has {fault}"):
        read_icbhi(tmp_path)


def test_kaggles_layout_with_its_two_copies_and_no_split_file(tmp_path):
    for copy in ("Respiratory_Sound_Database", "respiratory_sound_database_2"):
        write_recording(tmp_path / copy / "audio_and_txt_files")
        (tmp_path / copy / "patient_diagnosis.csv").write_text("101,URTI\r\n")
        (tmp_path / copy / "filename_format.txt").write_text("Elements of a name")
    (tmp_path / "demographic_info.txt").write_text("\n101 0.75 F NA 9.8 73\n")
    (tmp_path / f"._{NAME}.wav").write_text("litter")

    corpus = read_icbhi(tmp_path, ICBHI_TASKS["cycles2"])

    known = corpus.items[["label", "diagnosis", "age", "sex", "weight"]]
    assert known.values.tolist() == [["abnormal", "URTI", 0.75, "F", 9.8]]
    assert re.search(r"official_split.txt.*split.protocol=patient_folds", corpus.split_fault)


def test_a_seventh_column_of_demographics_may_be_a_chest_site_but_no_number(tmp_path):
    (path := tmp_path / "demographics.txt").write_text("101\t3.0\tF\tNA\t19.0\t99.0\tPr\n")
    assert icbhi_text.read_demographics(path, []) == {
        101: {"age": 3, "sex": "F", "weight": 19, "height": 99}
    }
    path.write_text("101,3,F,NA,19,5,99\n")
    with pytest.raises(InputError, match="more numbers than there are columns"):
        icbhi_text.read_demographics(path, [])


def test_the_split_file_may_name_another_device_and_lie_beside_the_folder(tmp_path):
    write_recording(tmp_path / "audio", "226_1b1_Pl_sc_LittC2SE")
    (tmp_path / icbhi.SPLIT_FILE).write_text(f"226_1b1_Pl_sc_Meditron\ttrain\n{NAME}\ttest\n")
    corpus = read_icbhi(tmp_path / "audio", beside=tmp_path)
    assert corpus.items[["device", "split"]].values.tolist() == [["LittC2SE", "train"]]
    assert "1 of the recordings" in corpus.warnings[0]
    assert "not the published set" in corpus.description


def test_a_recording_missing_from_the_split_file_is_named(demo_folder, tmp_path):
    shutil.copytree(demo_folder, tmp_path / "c")
    write_recording(tmp_path / "c", "900_1b1_Al_sc_Meditron")
    assert "split file lacks 900_1b1_Al_sc_Meditron" in read_icbhi(tmp_path / "c").split_fault
    with pytest.raises(InputError, match="split file lacks"):
        run_stages(tmp_path, {"data.name": "icbhi", "data.path": "c"}, last="download")


def test_a_split_file_of_other_recordings_is_named_with_a_name_from_each_side(tmp_path):
    write_recording(tmp_path)
    (tmp_path / "my_train_test.txt").write_text("7_2b2_Tc_mc_X\ttrain\n")
    fault = read_icbhi(tmp_path).split_fault
    assert re.search(rf"my_train_test\.txt names none.*7_2b2_Tc_mc_X.*{NAME}", fault)


def test_a_stray_mark_and_an_odd_age_cost_only_themselves(tmp_path):
    write_recording(tmp_path, text=CLEAN + "3.3\t3.304\t0\t0\n")
    (tmp_path / "demographics.txt").write_text("101\tchild\tF\n")
    corpus = read_icbhi(tmp_path)
    assert corpus.items["sex"].tolist() == ["F", "F"]
    assert [text.split(": ")[1][:6] for text in corpus.warnings] == ["a mark", "age is"]


def test_the_demo_depends_on_its_seed_alone(demo_folder, tmp_path):
    def content(folder):
        return [path.read_bytes() for path in sorted(folder.rglob("*.*"))]

    for seed in (0, 1):
        (folder := tmp_path / str(seed)).mkdir()
        write_demo(folder, DemoParams(patients=10, seed=seed))
        assert (content(folder) == content(demo_folder)) == (seed == 0)


@needs_real_data
def test_the_real_corpus_has_its_published_counts():
    corpus = read_icbhi(REAL_DATA / "icbhi")
    items = corpus.items
    counts = pd.crosstab(items["split"], items["label"])[list(corpus.task.classes)]
    assert counts.values.tolist() == [[1579, 649, 385, 143], [2063, 1215, 501, 363]]
    assert on_two_sides(items, "patient", "split") == ["156", "218"]
    assert (items["age"].ge(18) & items["sex"].notna() & items["bmi"].notna()).sum() == 6004
    assert corpus.warnings == []


@needs_real_data
@pytest.mark.parametrize("folder", ["icbhi-kaggle", "icbhi-edited"])
def test_other_projects_side_files_read_like_the_published_ones(folder):
    readers = {
        ("train_test", "split"): icbhi_text.read_split,
        ("diagnosis",): lambda *given: icbhi_text.read_diagnoses(*given)[0],  # less their lines
        ("demographic",): icbhi_text.read_demographics,
    }
    compared = 0
    for words, read in readers.items():
        published = read(next((REAL_DATA / "icbhi").rglob(f"*{words[0]}*")), [])
        for path in (REAL_DATA / "as-published" / folder).iterdir():
            if any(word in path.name.lower() for word in words):
                assert read(path, []) == published
                compared += 1
    assert compared >= 2


@pytest.mark.parametrize(
    ("task", "labels"),
    [
        ("crackles", ["no-crackle", "crackle"] * 3),
        ("disease3", ["healthy", "chronic", "non-chronic"]),
        ("disease2", ["healthy", "unhealthy", "unhealthy"]),
    ],
)
def test_each_task_has_its_items_and_labels(tmp_path, task, labels):
    for patient in (101, 102, 103):
        write_recording(tmp_path, f"{patient}_1b1_Al_sc_Meditron", CLEAN)
    (tmp_path / icbhi.DIAGNOSIS_FILE).write_text("101\tHealthy\n102\tasthma\n103\tLRTI\n")
    items = read_icbhi(tmp_path, ICBHI_TASKS[task]).items
    assert list(items["label"]) == labels
    assert items["end"].max() == (3.25 if task == "crackles" else 4)


def test_a_disease_task_needs_every_diagnosis(tmp_path):
    write_recording(tmp_path)
    with pytest.raises(InputError, match=r"Download .*patient_diagnosis.txt"):
        read_icbhi(tmp_path, ICBHI_TASKS["disease3"])
    (tmp_path / icbhi.DIAGNOSIS_FILE).write_text("102\tHealthy\n")
    with pytest.raises(InputError, match="no diagnosis of patient 101"):
        read_icbhi(tmp_path, ICBHI_TASKS["disease3"])


@needs_real_data
def test_the_real_corpus_has_its_published_counts_of_diseases():
    corpus = read_icbhi(REAL_DATA / "icbhi", ICBHI_TASKS["disease3"])
    counts = pd.crosstab(corpus.items["split"], corpus.items["label"])[list(corpus.task.classes)]
    assert counts.values.tolist() == [[17, 351, 13], [18, 459, 62]]
