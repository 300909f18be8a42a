"""KAUH's reader: labels from names, our split, pooling, and its counts."""

import shutil

import pandas as pd
import pytest

from helpers import REAL_DATA, needs_real_data, open_data, run_stages, write_noise
from lungsound.core.errors import InputError
from lungsound.core.files import read_json

NAMES = {
    "P1_Asthma,I E W,P L L,70,M": ("wheeze", "asthma"),
    "P2_N,N,P R M,21,F": ("normal", "healthy"),
    "P3_heart failure,Crep,P R L ,67,M": ("crackle", "heart failure"),
    "P5_Heart Failure + Lung Fibrosis ,I C E W,P L R ,71,M": ("both", None),
    "P6_Plueral Effusion,I C B,P L R,81,M": ("crackle", "pleural effusion"),
    "P7_pneumonia,Bronchial,P,64,M": (None, "pneumonia"),
    "P8_Asthma and lung fibrosis,C,A R M,90,M": ("crackle", None),
    "P9_N,N,P L M,26,M": ("normal", "healthy"),
    "P11_BRON,Crep,P R L ,20,M": ("crackle", "bronchitis"),
    "P76_N,N,A L U,31,M": (None, None),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kauh")
    for name in NAMES:
        for kind in "BDE":
            write_noise(folder / "Audio Files" / f"{kind}{name}.wav")
    return folder


def kauh(cache, path, task=None, **data):
    return open_data(cache, task=task, name="kauh", path=path and str(path), **data)


@pytest.mark.parametrize(("task", "column"), [("records4", 0), ("disease8", 1)])
def test_the_names_give_the_labels_and_a_patient_has_three_filters(folder, tmp_path, task, column):
    corpus = kauh(tmp_path, folder, task)
    expected = {k + name: said[column] for name, said in NAMES.items() for k in "BDE"}
    labels = corpus.items.set_index("item")["label"].to_dict()
    assert labels == {name: label for name, label in expected.items() if label}
    assert set(corpus.items.groupby("patient")["filter"].nunique()) == {3}
    assert len(set(corpus.published_ids.values())) == len(labels) / 3
    assert ((corpus.items["split"] == "train") == corpus.items["patient"].astype(int) % 2).all()
    assert "76" in corpus.warnings[0] and len(corpus.warnings) == 2


def test_the_makers_zip_reads_as_its_folder(folder, tmp_path):
    archive = shutil.make_archive(tmp_path / "Audio Files", "zip", folder)
    assert kauh(tmp_path, archive).items.equals(kauh(tmp_path, folder).items)


def test_a_detector_gets_weak_marks(folder, tmp_path):
    marks = kauh(tmp_path, folder, "detection").marks
    assert len(marks) == 24 and not marks["is_exact"].any()


@pytest.mark.parametrize(("task", "classes"), [("cycles4", 4), ("cycles2", 2), ("disease2", 2)])
def test_only_odd_patients_join_another_corpus(folder, tmp_path, task, classes):
    corpus = open_data(tmp_path, task=task, name="demo", also=[f"kauh = {folder}"])
    pooled = corpus.items[corpus.items["split"] == "also"]
    assert {int(name.removeprefix("kauh:")) % 2 for name in pooled["patient"]} == {1}
    assert pooled["label"].nunique() == len(corpus.task.classes) == classes


@pytest.mark.parametrize("path", [None, "nowhere", "."])
def test_without_the_files_it_gives_the_address(tmp_path, path):
    with pytest.raises(InputError, match=r"Audio Files\.zip.*https://data\.mendeley\.com"):
        kauh(tmp_path, path and tmp_path / path)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("BP13_Asthma_E_W_P_L_L_70_M", "not named as"),
        ("BP13_Asthma,E X,P L L,70,M", "'x' is no sound"),
        ("BP13_Flu,E W,P L L,70,M", "'flu' is no sound or diagnosis"),
        ("BP13_Asthma,I E,P L L,70,M", "a phase alone"),
    ],
)
def test_a_renamed_file_is_never_guessed_at(folder, tmp_path, name, cause):
    write_noise(shutil.copytree(folder, tmp_path / "copy") / f"{name}.wav")
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        kauh(tmp_path, tmp_path / "copy")


@needs_real_data
def test_the_real_training_half_has_its_counts_and_folds_without_a_leak(tmp_path):
    data = {"data.name": "kauh", "data.path": str(REAL_DATA / "kauh")}
    run_stages(tmp_path, data | {"split.protocol": "patient_folds"}, last="split")
    items = pd.read_csv(tmp_path / "data/cycles/cycles.csv")
    patients = items.groupby("label")["patient"].nunique().to_dict()
    assert patients == {"normal": 16, "wheeze": 22, "crackle": 13, "both": 2}
    assert items.groupby("copy_group")["patient"].nunique().max() == 1
    assert len(read_json(tmp_path / "data/cycles/about.json")["warnings"]) == 2
