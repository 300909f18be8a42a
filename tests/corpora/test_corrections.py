"""`data.corrections`."""

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from helpers import REAL_DATA, needs_real_data, open_data, run_stages, write_noise, write_recording
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.items import Items

NAME = "101_1b1_Al_sc_Meditron"
CYCLES = "2.0\t3.0\t1\t0\n0.5\t2.0\t0\t0\n3.0\t4.02\t0\t1\n"


@pytest.fixture
def corrected(tmp_path):
    write_recording(tmp_path / "icbhi", NAME, CYCLES)

    def open_with(text, task=None, **data):
        (tmp_path / "c.csv").write_text(text)
        data = {"name": "icbhi", "path": str(tmp_path / "icbhi")} | data
        return open_data(tmp_path, task, corrections=str(tmp_path / "c.csv"), **data)

    return open_with


def test_a_label_changes_and_its_place_says_so_while_the_original_stays(corrected, tmp_path):
    corpus = corrected(f"item,label\n{NAME}_01,Wheeze\n")
    assert list(corpus.items["label"]) == ["wheeze", "crackle", "wheeze"]
    assert list(corpus.origins["place"]) == [f"{NAME}.txt, line {n}" for n in (2, 1, 3)]
    assert (tmp_path / "icbhi" / f"{NAME}.txt").read_text() == CYCLES
    assert tmp_path / "c.csv" in corpus.files.values()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=15)
@given(st.dictionaries(st.integers(0, 2), st.sampled_from(["normal", "crackle", "wheeze", "both"])))
def test_exactly_the_named_items_change_also_in_a_task_of_two_classes(corrected, chosen):
    text = "item,label\n" + "".join(f"{NAME}_0{n + 1},{label}\n" for n, label in chosen.items())
    expected = [chosen.get(n, old) for n, old in enumerate(["normal", "crackle", "wheeze"])]
    assert list(corrected(text).items["label"]) == expected
    assert list(corrected(text, "cycles2").items["label"] == "normal") == [
        e == "normal" for e in expected
    ]


def test_it_may_name_a_merged_label_and_an_item_that_is_left_out(corrected):
    text = f"item,label\n{NAME}_02,odd\n{NAME}_03,crackle\n"
    corpus = corrected(text, merge=["odd = both | wheeze"], keep=["start < 3"])
    assert list(corpus.items["label"]) == ["normal", "odd"]
    assert len(corpus.corrections) == 2


def test_under_detection_it_relabels_a_mark_or_adds_one(corrected):
    text = f"item,start,end,label\n{NAME},3,4,normal\n{NAME},0.1,0.4,crackle\n{NAME},1,1.2,normal\n"
    corpus = corrected(text, "detection")
    assert list(corpus.marks["label"]) == ["normal", "crackle", "normal", "crackle"]
    assert list(corpus.items["label"]) == ["crackle"]
    assert corpus.origins["place"].iloc[-1] == "c.csv, line 3"
    assert corpus.corrections[0].end == corpus.marks["end"].iloc[2] == 4


def test_a_detector_that_keeps_one_channel_takes_the_names_that_its_page_gives(corrected, tmp_path):
    write_noise(tmp_path / "own/r.wav", channels=2)
    (tmp_path / "own/t.csv").write_text("file,patient,start,end,label\nr.wav,1,1,2,wheeze\n")
    data = {"name": "table", "path": str(tmp_path / "own/t.csv"), "keep": ["channel = 2"]}
    corpus = corrected("item,start,end,label\nr,1,2,crackle\n", "detection", **data)
    assert corpus.marks[["item", "label"]].to_numpy().tolist() == [["r", "crackle"]]


def test_label_files_of_one_name_have_different_places(corrected, tmp_path):
    for patient in "ab":
        path = write_noise(tmp_path / "own" / patient / "left.wav").with_suffix(".txt")
        path.write_text("0\t1\tnormal\n1\t2\twheeze\n")
    corpus = corrected(
        "item,label\n", name="table", path=str(tmp_path / "own"), pattern="{patient}/left"
    )
    assert list(corpus.origins["place"])[::2] == ["a/left.txt, line 1", "b/left.txt, line 1"]


def test_an_item_that_is_corrected_into_a_dropped_label_still_counts(corrected):
    corpus = corrected(f"item,label\n{NAME}_03,both\n", drop=["both"])
    items = Items(corpus.items, "", corpus.task, {}, [], None, corpus.corrections)
    assert (len(corpus.items), items.corrected_among(corpus.items["item"])) == (2, 1)


def test_text_that_was_kept_from_being_a_formula_is_read_back(corrected, tmp_path):
    rows = [("=a.wav", "1", "normal"), ("b.wav", "2", "@ill"), ("c.wav", "3", "normal")]
    for name, _, _ in rows:
        write_noise(tmp_path / "own" / name)
    pd.DataFrame(rows, columns=["file", "patient", "label"]).to_csv(
        tmp_path / "own/t.csv", index=False
    )
    corpus = corrected("item,label\n'=a,'@ill\n", name="table", path=str(tmp_path / "own/t.csv"))
    assert dict(corpus.items[["item", "label"]].to_numpy()) == {
        "=a": "@ill",
        "b": "@ill",
        "c": "normal",
    }


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("nobody,,,normal", "line 2: there is no item 'nobody'"),
        (
            f"{NAME}_01,,,cough",
            "line 2: the label is 'cough', but it must be one of normal, crackle",
        ),
        (f"{NAME}_01,,,", "line 2: the label is ''"),
        (f"{NAME}_01,2,3,both", "lies at 0.5 to 2 s, so it is another item now"),
        (f"{NAME}_01,soon,3,both", "line 2: start"),
        (f"{NAME}_01,,,both\n{NAME}_01,,,wheeze", "line 3: an earlier row gives"),
        (f"{NAME},,,both", "give start and end"),
        (f"{NAME},0.1,0.4,both", "only detection adds marks"),
    ],
)
def test_a_row_that_fits_nothing_stops_the_run(corrected, rows, cause):
    with pytest.raises(InputError, match=cause):
        corrected(f"item,start,end,label\n{rows}\n")


def test_corrected_training_labels_are_told_but_mark_no_score(demo_folder, tmp_path):
    data = {"name": "icbhi", "path": str(demo_folder)}
    item = open_data(tmp_path, **data).items.query("split == 'train' and label == 'normal'")["item"]
    (tmp_path / "c.csv").write_text(f"item,label\n{item.iloc[0]},both\n")
    changes = {f"data.{key}": value for key, value in (data | {"corrections": "c.csv"}).items()}
    run_stages(tmp_path, changes | {"model.options": {"width": 4}})
    assert "CORRECTED" not in read_json(tmp_path / "data/model/model.json")["scores"]["data"]
    assert (
        "c.csv corrects 1 label(s)." in read_json(tmp_path / "data/cycles/about.json")["warnings"]
    )


@needs_real_data
def test_each_real_label_is_where_its_place_says(tmp_path):
    corpus = open_data(tmp_path, "disease3", name="icbhi", path=str(REAL_DATA / "icbhi"))
    for patient, place in zip(corpus.items["patient"], corpus.origins["place"], strict=True):
        name, line = place.split(", line ")
        assert corpus.files[name].read_text().splitlines()[int(line) - 1].startswith(patient)


def test_a_column_of_new_labels_outranks_that_of_the_old_ones(corrected):
    item = corrected("item,label\n").items.iloc[0]
    assert item["label"] != "both"
    corpus = corrected(f"item,label,new label\n{item['item']},{item['label']},both\n")
    assert corpus.items["label"][0] == "both"
