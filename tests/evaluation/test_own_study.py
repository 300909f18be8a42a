"""A user's own study: copies never flatter its scores unseen, and git gets none of its names."""

import re
import shutil

import pandas as pd
import pytest
import soundfile

from helpers import ROOT, git, run_stages, write_noise
from lungsound.core.files import read_json
from lungsound.core.tables import read_table

SMALL = {"model.options": {"width": 4}, "train.select": "last", "split.validation": 0}


@pytest.fixture
def study(tmp_path):
    """Eight patients with two recordings each. The last one's are quieter copies of the first's."""
    rows = []
    for n, side in ((n, side) for n in range(8) for side in "LR"):
        path = write_noise(tmp_path / "study" / f"Secret{n}_{side}.wav")
        if n == 7:
            soundfile.write(path, 0.8 * soundfile.read(path.with_stem(f"Secret0_{side}"))[0], 4000)
        label, split = ["normal", "wheeze"][n % 2], "test" if n > 5 else "train"
        rows.append((path.name, f"Secret{n}", label, split, f"Hidden{n}", f"ward{n % 2}"))
    write_noise(tmp_path / "study" / "Secret_stray.wav")
    table = pd.DataFrame(rows, columns=["file", "patient", "label", "split", "Full name", "Ward"])
    table.to_csv(tmp_path / "study" / "t.csv", index=False)
    return SMALL | {"data.name": "table", "data.path": "study/t.csv"}


def test_copies_across_its_own_split_mark_the_scores_and_git_gets_no_name(study, tmp_path):
    run_stages(tmp_path, study, last="evaluate")
    mark = "LEAKY: trained on copies of test audio; 2 test recording(s) with a copy in training"
    assert mark in read_json(tmp_path / "metrics/scores.json")["data"]
    assert mark in read_json(tmp_path / "data/model/model.json")["scores"]["data"]
    assert "LEAKY" in (tmp_path / "plots/paper/roc.svg").read_text()
    assert "Secret0_L = Secret7_L" in (tmp_path / "plots/report.html").read_text()
    audit = read_json(tmp_path / "metrics/details.json")["audit"]
    assert "recording #1 = recording #15" in audit["identical_audio_on_two_sides"]

    for name in ("answers.html", "answers.csv", "scored/predictions.csv", "docs/a.html", "a.3ga"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("Secret")
    shutil.copy(ROOT / ".gitignore", tmp_path)
    git(tmp_path, "init")
    added = git(tmp_path, "ls-files", "--others", "--exclude-standard").splitlines()
    assert {"metrics/details.json", "plots/roc.png", "params.yaml"} <= set(added)
    assert not [n for n in added if re.search(b"Secret|RIFF", (tmp_path / n).read_bytes())]


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ({}, set()),
        ({"split.stratify": ["label", "ward"]}, {"ward"}),
        ({"data.columns": ["keep = Full name"]}, {"full_name"}),
    ],
)
def test_a_column_leaves_its_table_only_if_a_setting_names_it(study, tmp_path, changes, kept):
    run_stages(tmp_path, study | changes, last="split")
    assert set(read_table(tmp_path / "data/cycles/cycles.csv")) & {"ward", "full_name"} == kept
    holding = [p for p in tmp_path.glob("data/**/*.*") if b"Hidden" in p.read_bytes()]
    assert bool(holding) == ("full_name" in kept)


@pytest.mark.parametrize("seed", range(4))
def test_our_splits_keep_copies_on_one_side(study, tmp_path, seed):
    folds = {"split.protocol": "patient_folds", "split.folds": 3, "split.validation": 0.3}
    run_stages(tmp_path, study | folds | {"split.seed": seed}, last="split")
    roles = read_table(tmp_path / "data/splits.csv").groupby("patient")["role"].agg(list)
    assert roles["Secret0"] == roles["Secret7"] and "test" in roles["Secret0"]


@pytest.mark.parametrize("name", ["table", "unlabelled"])
def test_copies_in_pooled_data_are_left_out(study, tmp_path, name):
    other = tmp_path / "other"
    for stem in ("a_1", "a_2", "b_1", "b_2"):
        write_noise(other / f"{stem}.wav")
    soundfile.write(
        other / "a_1.wav", 0.9 * soundfile.read(tmp_path / "study/Secret6_L.wav")[0], 4000
    )
    (other / "t.csv").write_text("patient,label\na,normal\nb,wheeze\n")
    run_stages(tmp_path, study | {"data.also": [f"{name} = other"]}, last="split")
    used = read_table(tmp_path / "data/splits.csv")["item"].str.extract(r":(\w_\d)")[0].dropna()
    assert set(used) == {"b_1", "b_2", *["a_2"] * (name == "unlabelled")}
    assert (
        "data.also are left out" in read_json(tmp_path / "data/cycles/about.json")["warnings"][-1]
    )
