"""`task: detection`: whole recordings, with marks in them."""

import numpy as np
import pytest

from helpers import REAL_DATA, advised, make_params, needs_real_data, open_data, write_noise
from lungsound.core.audio_store import AudioStore
from lungsound.core.errors import InputError
from lungsound.corpora.cutting import store_items


@pytest.fixture
def labelled(tmp_path):
    """A folder with these Audacity label files."""

    def open_files(files, **data):
        for name, text in files.items():
            write_noise(tmp_path / f"{name}.wav", seconds=5)
            (tmp_path / f"{name}.txt").write_text(text)
        data |= {"name": "table", "path": str(tmp_path), "pattern": "{patient}"}
        return open_data(tmp_path, "detection", **data)

    return open_files


@pytest.fixture
def tabled(tmp_path):
    def open_table(text, channels=1, **data):
        for name in "abc":
            write_noise(tmp_path / f"{name}.wav", seconds=5, channels=channels)
        (path := tmp_path / "t.csv").write_text(text)
        return open_data(tmp_path, "detection", name="table", path=str(path), **data)

    return open_table


def test_label_files_need_no_normal_label_and_an_empty_one_is_a_normal_recording(labelled):
    corpus = labelled(
        {"a": "1\t2\tRhonchi\n1.5\t3\tfine crackles\n", "b": "0\t1\tInhale\n", "c": ""}
    )
    assert corpus.items[["item", "start", "end", "label"]].values.tolist() == [
        ["a", 0, 5, "both"], ["b", 0, 5, "normal"], ["c", 0, 5, "normal"],
    ]  # fmt: skip
    assert corpus.marks[["label", "is_exact"]].values.tolist() == [
        ["wheeze", True], ["crackle", True], ["normal", True], ["normal", False],
    ]  # fmt: skip
    assert any("empty label file" in text and "c.wav" in text for text in corpus.warnings)
    assert not any("overlap" in text for text in corpus.warnings)


def test_what_was_not_judged_is_never_heard_as_normal(labelled, tmp_path):
    files = {"a": "0.5\t1\twheeze\n2\t3\tnot judged: speech\n", "b": "1\t2\tnot judged: noise\n"}
    corpus = labelled(files | {"c": "0\t5\tnot judged: silence\n"})
    assert corpus.items[["item", "label"]].values.tolist() == [["a", "wheeze"], ["b", "normal"]]
    store_items(corpus, make_params().audio, tmp_path / ".store")
    seconds = np.reshape(AudioStore(tmp_path / ".store").take([0, 1]), (2, 5, -1))
    assert seconds.any(axis=2).tolist() == [[1, 1, 0, 1, 1], [1, 0, 1, 1, 1]]


def test_hf_lungs_d_is_a_crackle(labelled):
    corpus = labelled({"a": "I 00:00:01.000 00:00:02.000\nD 00:00:01.000 00:00:02.000\n"})
    assert list(corpus.items["label"]) == ["crackle"]


def test_marks_of_one_sound_that_overlap_name_their_file(labelled):
    corpus = labelled({"a": "1\t2\twheeze\n2\t3\twheeze\n", "b": "1\t4\twheeze\n2\t3\tstridor\n"})
    assert "marks of a wheeze overlap, and count as one event, in b." in corpus.warnings


def test_a_mark_past_the_audio_names_its_file(labelled):
    with pytest.raises(InputError, match=r"a\.txt, line 2: .* ends at 9 s"):
        labelled({"a": "1\t2\twheeze\n3\t9\twheeze\n"})


def test_an_unknown_mark_is_refused_until_the_user_says_what_it_means(labelled):
    files = {"a": "1\t2\twheeze\n3\t4\tsquawk\n"}
    with pytest.raises(InputError, match=r"no place for the marks 'squawk' in a\.") as refusal:
        labelled(files)
    meant = advised(refusal.value, SOUND="wheeze", MARK="squawk")
    assert list(labelled(files, **meant).marks["label"]) == ["wheeze"] * 2
    assert len(labelled(files, drop=["squawk"]).marks) == 1


def test_a_diagnosis_of_a_whole_file_is_a_weak_mark_of_either_sound(tabled):
    text = "audio,patient,label\na.wav,1,COPD0\nb.wav,2,COPD4\nc.wav,3,wheeze\n"
    corpus = tabled(text, normal="COPD0")
    assert list(corpus.items["label"]) == ["normal", "abnormal", "abnormal"]
    assert list(corpus.marks["label"]) == ["normal", "abnormal", "wheeze"]
    assert not corpus.marks["is_exact"].any() and "COPD4 is taken to hold" in corpus.warnings[-1]
    with pytest.raises(InputError, match=r"data\.normal"):
        tabled(text)


def test_each_channel_is_an_item_and_a_recording_is_on_one_side(tabled):
    text = "audio,patient,label,start,end,channel,split\na.wav,1,wheeze,1,2,2,train\n"
    corpus = tabled(text + "a.wav,1,normal,1,2,1,train\n", channels=2)
    assert dict(corpus.items[["item", "label"]].values) == {"a:ch01": "normal", "a:ch02": "wheeze"}
    with pytest.raises(InputError, match="more than one split"):
        tabled(text + "a.wav,1,normal,3,4,2,test\n", channels=2)


def test_icbhis_cycles_stay_weak_when_pooled_with_the_demos_events(tmp_path, demo_folder):
    corpus = open_data(tmp_path, "detection", also=[f"icbhi = {demo_folder}"])
    is_pooled = corpus.marks["item"].str.startswith("icbhi:")
    assert is_pooled.any() and (corpus.marks["is_exact"] != is_pooled).all()
    assert set(corpus.marks["item"]) == set(corpus.items["item"])


@needs_real_data
def test_sprsound_has_its_published_events(tmp_path):
    corpus = open_data(tmp_path, "detection", name="sprsound", path=str(REAL_DATA / "sprsound"))
    assert (len(corpus.items), len(corpus.marks)) == (2683 - 187, 9089)
    assert (corpus.marks["label"] == "both").sum() == 34
