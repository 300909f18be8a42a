"""HF_Lung_V1's reader, on made files in the layout of the real ones."""

import pytest

from helpers import as_bytes, open_data, write_noise
from lungsound.core.errors import InputError

LABELS = """I 00:00:00.100 00:00:00.600
D 00:00:00.100 00:00:00.600
E 00:00:00.650 00:00:01.000
I 00:00:01.100 00:00:01.600
Wheeze 00:00:01.300 00:00:02.000
D 00:00:01.500 00:00:01.600
E 00:00:01.650 00:00:02.100
Rhonchi 00:00:02.400 00:00:02.900
"""
FIRST = "train/steth_20190801_09_46_05"
NAMES = (FIRST, "train/trunc_2019-08-01-10-05-00-L1_14", "test/trunc_2019-08-21-10-05-00-Tc_1")


def hf_lung(tmp_path, task=None, first=LABELS, **data):
    for name in NAMES:
        write_noise(tmp_path / "HF" / f"{name}.wav")
        content = as_bytes(first if name == FIRST else LABELS)
        (tmp_path / "HF" / f"{name}_label.txt").write_bytes(content)
    return open_data(tmp_path, task=task, name="hf-lung", path=str(tmp_path / "HF"), **data)


def test_a_detector_gets_sounds_at_their_own_times_and_no_phase_that_holds_one(tmp_path):
    corpus = hf_lung(tmp_path)
    marks = corpus.marks[corpus.marks["item"] == FIRST.removeprefix("train/")]
    assert marks[["start", "end", "label"]].values.tolist() == [
        [0.1, 0.6, "crackle"],
        [0.65, 1.0, "normal"],
        [1.3, 2.0, "wheeze"],
        [1.5, 1.6, "crackle"],
        [2.4, 2.9, "wheeze"],
    ]
    assert marks["is_exact"].all()
    assert sorted(corpus.items[["patient", "device", "split"]].values.tolist()) == [
        ["2019-08-01", "HF-Type-1", "train"],
        ["2019-08-01", "Litt3200", "train"],
        ["2019-08-21", "HF-Type-1", "test"],
    ]
    assert len(set(corpus.published_ids.values())) == 3


@pytest.mark.parametrize(
    "saved",
    [
        LABELS,
        LABELS.replace("\n", "\r\n").encode("utf-8-sig"),
        LABELS.replace(" ", "\t").lower().encode("utf-16"),
        "\n".join(reversed(2 * LABELS.splitlines())),
    ],
    ids=range(4),
)
def test_a_classifier_gets_phases_with_the_sounds_that_they_hold(tmp_path, saved):
    items = hf_lung(tmp_path, "cycles4", saved).items.query("device == 'Litt3200'")
    assert list(zip(items["annotation"], items["label"], strict=True)) == [
        ("I", "crackle"),
        ("E", "normal"),
        ("I", "both"),
        ("E", "wheeze"),
        ("Rhonchi", "wheeze"),
    ]


def test_a_recording_without_marks_is_not_taken_for_normal(tmp_path):
    corpus = hf_lung(tmp_path, first="")
    assert len(corpus.items) == 2 and "steth_20190801_09_46_05" in corpus.warnings[0]


@pytest.mark.parametrize(
    "line", ["Cough 00:00:01.0 00:00:02.0", "I 00:00:01.0", "I 00:00:02.0 00:00:19.0", "I 2 x"]
)
def test_a_faulty_line_stops_the_run_or_marks_the_scores(tmp_path, line):
    with pytest.raises(InputError, match=r"09_46_05_label\.txt, line 9: "):
        hf_lung(tmp_path, first=LABELS + line)
    corpus = hf_lung(tmp_path, first=LABELS + line, faults="skip")
    assert len(corpus.marks) == 15 and "without 1 faulty mark" in corpus.description


@pytest.mark.parametrize(
    ("stray", "cause"),
    [
        ("spare/steth_20190803_09_46_05", "one of the folders train and test"),
        ("test/steth_20190802_09_46_05", "has no annotation"),
        ("test/lung", "not named"),
    ],
)
def test_a_stray_recording_is_named(tmp_path, stray, cause):
    write_noise(tmp_path / "HF" / f"{stray}.wav")
    with pytest.raises(InputError, match=cause):
        hf_lung(tmp_path)


def test_without_the_files_it_says_where_they_are_and_what_to_unpack(tmp_path):
    with pytest.raises(InputError, match=r"train\.7z\.001.*https://gitlab\.com.*unpack"):
        open_data(tmp_path, name="hf-lung")
