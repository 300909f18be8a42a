"""`task: detection`: whole recordings, with marks in them."""

import pytest

from helpers import REAL_DATA, following, needs_real_data, open_data, write_noise
from lungsound.core.errors import InputError


@pytest.fixture
def labelled(tmp_path):
    """A folder with these Audacity label files."""

    def open_files(files, **data):
        for name, text in files.items():
            write_noise(tmp_path / f"{name}.wav", seconds=5)
            (tmp_path / f"{name}.txt").write_text(text)
        return open_data(tmp_path, "detection", name="table", path=str(tmp_path), **data)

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


def test_marks_of_one_sound_that_overlap_name_their_file(labelled):
    corpus = labelled({"a": "1\t2\twheeze\n2\t3\twheeze\n", "b": "1\t4\twheeze\n2\t3\tstridor\n"})
    assert "marks of a wheeze overlap, and count as one event, in b." in corpus.warnings


def test_a_mark_past_the_audio_names_its_file(labelled):
    with pytest.raises(InputError, match=r"a\.txt, line 2: .* ends at 9 s"):
        labelled({"a": "1\t2\twheeze\n3\t9\twheeze\n"})


def test_an_unknown_mark_is_refused_with_advice_that_works(labelled):
    files = {"a": "1\t2\twheeze\n3\t4\tsquawk\n"}
    with pytest.raises(InputError, match=r"no place for the marks 'squawk' in a\.") as refusal:
        labelled(files)
    assert list(labelled(files, **following(refusal.value)).marks["label"]) == ["wheeze"] * 2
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
