"""The SPRSound reader: both layouts, its JSON as people save it, the download, and its counts."""

import json
import shutil

import pandas as pd
import pytest

from helpers import REAL_DATA, as_bytes, git, needs_real_data, open_data, run_stages, write_noise
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.corpora.sprsound import download as sprsound_download
from lungsound.corpora.sprsound import reader as sprsound
from lungsound.corpora.sprsound.files import checked_events, read_record
from lungsound.corpora.sprsound.reader import read_sprsound
from lungsound.corpora.tasks import SPRSOUND_TASKS

CLEAN = json.dumps(
    {
        "record_annotation": "CAS & DAS",
        "event_annotation": [
            {"start": "1500", "end": "2750", "type": "Wheeze+Crackle"},
            {"start": "100", "end": "1200", "type": "Normal"},
        ],
    }
)
SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "the README's": CLEAN.replace("record_", "recording_").replace('"1500"', "1500"),
    "any case": CLEAN.upper(),
    "other signs": CLEAN.replace("CAS & DAS", " cas and das").replace("+", " & "),
    "other numbers": CLEAN.replace('"100"', '"100,0"').replace('"2750"', '"0:02.75"'),
}
POOR = json.dumps({"record_annotation": "Poor Quality", "event_annotation": []})
NORMAL = CLEAN.replace("CAS & DAS", "Normal").replace("Wheeze+Crackle", "Normal")
LATER = ("00000009_3.7_1_p3_11865", "_3.9_0_p1_14465", "_3.9_0_p2_14466")
OVERLAPPING = json.dumps(
    {
        "event_annotation": [
            {"start": "900", "end": "2000", "type": "Wheeze"},
            {"start": "25", "end": "1200", "type": "Normal"},
        ]
    }
)
PARTS = {"train": range(1, 6), "intra": (1, 2), "inter": (6, 7)}


def write_corpus(root, year="2022"):
    """Each patient has an adventitious, a normal and a poor recording in each of their parts."""
    number = 0
    for part, patients in PARTS.items():
        side = "train" if part == "train" else "test"
        labels = root / f"{side}{year}_json" / ("" if part == "train" else f"{part}_test_json")
        labels.mkdir(parents=True)
        for patient in patients:
            for content in (CLEAN, NORMAL, POOR):
                name = f"0{patient}_{patient}.5_{patient % 2}_p1_{(number := number + 1)}"
                write_noise(root / f"{side}{year}_wav" / f"{name}.wav")
                (labels / f"{name}.json").write_text(content)
    return root


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("SPRSound")
    write_corpus(folder / "BioCAS2022")
    for kind in ("wav", "json"):
        (folder / "BioCAS2024" / f"test2024_{kind}").mkdir(parents=True)
    for name in LATER:
        write_noise(folder / "BioCAS2024" / "test2024_wav" / f"{name}.wav")
        (folder / "BioCAS2024" / "test2024_json" / f"{name}.json").write_text(OVERLAPPING)
    shutil.copytree(folder / "BioCAS2022", folder / "releases" / "BioCAS2022")
    return folder


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_an_annotation_reads_alike_however_it_was_saved(tmp_path, content):
    (path := tmp_path / "a.json").write_bytes(as_bytes(content))
    events = [own[:3] for own in checked_events(path, 3, [])]
    assert events == [(0.1, 1.2, "Normal"), (1.5, 2.75, "Wheeze+Crackle")]
    assert read_record(path) == "CAS & DAS"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN[:-2], "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[]", "one object"),
        ("{}", "no list event_annotation"),
        (CLEAN.replace("2750", "9000"), "event 1: the cycle ends at 9 s"),
        (CLEAN.replace("2750", "2.750"), "event 1: .*decimal or for thousands"),
        (CLEAN.replace('"Normal"', '"Cough"'), "event 2: type is 'Cough'"),
        (CLEAN.replace('"100"', "null"), "event 2: no start"),
    ],
    ids=range(8),
)
def test_a_bad_annotation_is_named_with_its_cause(tmp_path, content, cause):
    (tmp_path / "a.json").write_text(content)
    with pytest.raises(InputError, match=rf"a\.json.*{cause}"):
        checked_events(tmp_path / "a.json", 3, [])


@pytest.mark.parametrize(
    ("task", "counts"),
    [
        ("events7", {"Normal": 27, "Wheeze+Crackle": 9}),
        ("events2", {"Normal": 27, "Adventitious": 9}),
        ("records4", {"Normal": 9, "CAS & DAS": 9}),
        ("records2", {"Normal": 9, "Adventitious": 9}),
        ("records5", {"Normal": 9, "CAS & DAS": 9, "Poor Quality": 9}),
        ("records3", {"Normal": 9, "Adventitious": 9, "Poor Quality": 9}),
    ],
)
def test_both_layouts_give_each_tasks_items(clone, tmp_path, task, counts):
    write_noise(write_corpus(tmp_path, year="") / "example" / "01_1.5_1_p1_1.wav")
    corpus = read_sprsound(clone, SPRSOUND_TASKS[task])
    assert corpus.items.equals(read_sprsound(tmp_path, SPRSOUND_TASKS[task]).items)
    assert corpus.items["label"].value_counts().to_dict() == counts
    assert corpus.items.loc[0, ["patient", "age", "sex"]].tolist() == ["01", 1.5, "F"]
    assert "not the published set" in corpus.description


def test_a_later_test_set_takes_the_place_of_the_official_ones_only_when_asked(clone, tmp_path):
    official = open_data(tmp_path, name="sprsound", path=str(clone))
    later = open_data(tmp_path, name="sprsound", path=str(clone), year=2024)
    assert set(official.items["test_set"].dropna()) == {"inter", "intra"}
    training, test = (later.items[later.items["split"] == side] for side in ("train", "test"))
    assert list(training["item"]) == list(official.items.query("split == 'train'")["item"])
    assert set(test["test_set"]) == {"2024"} and "test set of 2024" in later.description
    assert test["patient"].value_counts().to_dict() == {"unknown_3.9_0": 4, "00000009": 2}
    assert list(test["label"]) == ["Normal", "Wheeze"] * 3


@pytest.mark.parametrize(
    ("task", "year", "cause"),
    [("records4", 2024, "labels only events"), (None, 2025, "no BioCAS2025/test2025_json")],
)
def test_a_later_test_set_that_cannot_serve_is_refused(clone, tmp_path, task, year, cause):
    with pytest.raises(InputError, match=cause):
        open_data(tmp_path, task=task, name="sprsound", path=str(clone), year=year)


def test_a_recording_is_never_dropped_silently(tmp_path):
    next(write_corpus(tmp_path).rglob("inter_test_json/*")).unlink()
    with pytest.raises(InputError, match="has no annotation"):
        read_sprsound(tmp_path)


def test_the_test_sets_are_scored_apart_and_together_without_poor_quality(clone, tmp_path):
    run_stages(
        tmp_path,
        {"data.name": "sprsound", "data.path": str(clone), "task": "records3"},
        last="evaluate",
    )
    details, table = (
        read_json(tmp_path / "metrics/details.json"),
        pd.read_csv(tmp_path / "data/predictions.csv"),
    )
    assert len(table) == 12
    sets = {"inter": table["patient"] > 5, "intra": table["patient"] <= 5}
    for own, rows in [
        (details, table),
        *((details["by_test_set"][k], table[v]) for k, v in sets.items()),
    ]:
        hits = 100 * (rows["label"] == rows["predicted"]).groupby(rows["label"]).mean()
        assert (own["scores"]["se"], own["scores"]["sp"]) == (hits["Adventitious"], hits["Normal"])
    assert {"score", "score_inter", "score_intra"} <= read_json(
        tmp_path / "metrics/scores.json"
    ).keys()
    assert details["audit"]["patients_on_two_sides"] == ["01", "02"]


@pytest.fixture
def repository(clone, tmp_path, monkeypatch):
    """The makers' repository, in which a later commit has removed the pinned one's files."""
    folder = shutil.copytree(clone, tmp_path / "origin")
    git(folder, "init")
    git(folder, "config", "uploadpack.allowFilter", "true")
    commit = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "x")
    git(folder, "add", "--all")
    git(folder, *commit)
    monkeypatch.setattr(sprsound_download, "COMMIT", git(folder, "rev-parse", "HEAD").strip())
    git(folder, "rm", "-r", "BioCAS2022")
    git(folder, *commit)
    monkeypatch.setattr(sprsound_download, "REPOSITORY", folder.as_uri())
    monkeypatch.setattr(sprsound, "RECORDINGS", {"train": 15, "intra": 6, "inter": 6})
    return folder


def test_the_download_takes_one_year_of_the_pinned_commit_once(repository, tmp_path):
    assert len(open_data(tmp_path, name="sprsound").items) == 36
    assert [path.name for path in tmp_path.glob("downloads/*/*")] == ["BioCAS2022"]
    repository.rename(tmp_path / "gone")
    assert open_data(tmp_path, name="sprsound").description == "SPRSound 2022"


def test_the_download_of_a_later_year_is_verified_too(repository, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="not the published set"):
        open_data(tmp_path, name="sprsound", year=2024)
    monkeypatch.setitem(sprsound.LATER_RECORDINGS, 2024, len(LATER))
    assert len(open_data(tmp_path, name="sprsound", year=2024).audio) == 10 + len(LATER)


@pytest.mark.parametrize("fault", ["no such commit", "other counts", "HTTP 404"])
def test_a_failed_download_leaves_nothing_and_names_the_other_way(
    repository, server, tmp_path, monkeypatch, fault
):
    changes = {
        "no such commit": (sprsound_download, "COMMIT", "1" * 40),
        "other counts": (sprsound, "RECORDINGS", {"train": 1}),
        "HTTP 404": (sprsound_download, "REPOSITORY", server.url),
    }
    monkeypatch.setattr(*changes[fault])
    with pytest.raises(InputError, match=r"could not download.*-S data\.path=FOLDER"):
        open_data(tmp_path, name="sprsound")
    assert not list(tmp_path.glob("downloads/*/*"))


@needs_real_data
@pytest.mark.parametrize(
    ("task", "counts"),
    [
        (
            "events7",
            [
                [1040, 0, 305, 0, 3, 80, 1],
                [688, 14, 108, 2, 14, 175, 3],
                [5159, 39, 452, 15, 49, 912, 30],
            ],
        ),
        ("records5", [[241, 65, 24, 17, 8], [241, 42, 75, 19, 2], [1303, 126, 248, 95, 177]]),
    ],
)
def test_the_real_corpus_has_its_published_counts(task, counts):
    corpus = read_sprsound(REAL_DATA / "sprsound", SPRSOUND_TASKS[task])
    table = pd.crosstab(corpus.items["test_set"].fillna("train"), corpus.items["label"])
    assert table[list(corpus.task.classes)].values.tolist() == counts
    assert corpus.description == "SPRSound 2022"


@needs_real_data
def test_the_published_files_read_despite_their_faulty_headers(tmp_path):
    for path in (REAL_DATA / "as-published" / "sprsound").iterdir():
        (folder := tmp_path / f"train_{path.suffix[1:]}").mkdir(exist_ok=True)
        shutil.copy(path, folder)
    assert (
        sorted(read_sprsound(tmp_path, SPRSOUND_TASKS["records5"]).items["end"].round(1))[0] == 0.3
    )
