"""`data.also`: further corpora, tables and unlabelled folders."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from helpers import REAL_DATA, make_params, needs_real_data, open_data, run_stages, write_noise
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.items import corpus_of
from lungsound.core.params_file import validate
from lungsound.core.tables import read_table
from lungsound.params.whole import WholeParams
from lungsound.pipeline.train.epochs import EpochPlan
from trainers import job_for, noise_for, small, trainer_for

SOUNDS = ("normal", "crackle", "wheeze", "both")


def table(folder, labels, **columns):
    """Any two of these have the same names of files and patients."""
    folder.mkdir()
    files = [write_noise(folder / f"{n}.wav").name for n in range(len(labels))]
    rows = {"file": files, "patient": range(len(files)), "label": labels, **columns}
    pd.DataFrame(rows).to_csv(folder / "t.csv", index=False)
    return str(folder / "t.csv")


def pooled_tables(folder, ours, theirs, columns=(), **data):
    also = [f"table = {table(folder / 'b', theirs, **dict(columns))}"]
    return open_data(folder, name="table", path=table(folder / "a", ours), also=also, **data)


@pytest.mark.parametrize(
    ("ours", "theirs", "data", "labels"),
    [
        (["Healthy", "COPD"], ["normal", "copd"], {}, ["Healthy", "COPD"] * 2),
        (
            ["Normal", "Fine crackles"],
            ["healthy", "Rhonchi"],
            {},
            ["normal", "crackle", "normal", "wheeze"],
        ),
        (["normal", "Abnormal"], ["normal", "stridor"], {}, ["normal", "Abnormal"] * 2),
        (
            ["normal", "wheeze"],
            ["normal", "cough"],
            {"drop": "cough"},
            ["normal", "wheeze", "normal"],
        ),
        (
            ["normal", "wheeze"],
            ["normal", "squawk"],
            {"merge": "wheeze = squawk"},
            ["normal", "wheeze"] * 2,
        ),
    ],
)
def test_labels_meet_and_ids_do_not(ours, theirs, data, labels, tmp_path):
    corpus = pooled_tables(tmp_path, ours, theirs, **data)
    assert list(corpus.items["label"]) == labels
    assert corpus.task.classes == tuple(dict.fromkeys(labels))
    assert all(corpus.items[name].is_unique for name in ("item", "recording", "patient"))
    assert len(set(corpus.audio.values())) == len(labels)


@pytest.mark.parametrize(
    ("ours", "theirs", "cause"),
    [
        (["normal", "wheeze"], ["normal", "cough"], "no place for 'cough' of table"),
        (["normal", "COPD"], ["normal", "wheeze"], "no place for 'COPD' of data.name"),
        (["normal", "wheeze"], ["normal", "abnormal"], "no place for 'abnormal' of table"),
        (["normal", "wheeze"], ["N", "wheeze"], "data.also, 'table = .*data.normal is empty"),
    ],
)
def test_a_label_without_a_place_is_named(ours, theirs, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        pooled_tables(tmp_path, ours, theirs)


def test_only_the_training_part_is_taken_and_keep_spares_it(tmp_path):
    labels, split = ["normal", "wheeze"] * 2, {"split": ["train", "validation", "test", "test"]}
    items = pooled_tables(tmp_path, labels, labels, split, keep="patient < 2").items
    assert list(items["patient"]) == ["0", "1", "table:0", "table:1"]


def test_a_prefix_that_ids_have_already_is_not_used_again(tmp_path):
    paths = [table(tmp_path / name, ["normal", "wheeze"]) for name in "abc"]
    corpus = open_data(
        tmp_path, name="table", path=paths[0], also=[f"table={p}" for p in paths[1:]]
    )
    assert corpus.items["patient"].is_unique
    assert corpus_of(corpus.items).nunique() == 3


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"name": "icbhi", "also": ["ICBHI = elsewhere"]}, "icbhi is listed twice"),
        ({"also": ["sprsound", "sprsound"]}, "sprsound is listed twice"),
        ({"also": ["table = a.csv", "table = ./a.csv"]}, "listed twice"),
        ({"also": ["demo = 0"]}, "demo = 0 is listed twice"),
        ({"also": ["sprsnd = a"]}, "NAME = PATH"),
        ({"also": ["unlabelled"]}, "needs its place"),
        ({"also": [f"demo = {n}" for n in range(1, 30)]}, "up to 20"),
    ],
)
def test_a_faulty_list_is_refused_with_the_params(data, cause):
    values = make_params().model_dump(mode="json")
    with pytest.raises(InputError, match=cause):
        validate(WholeParams, values | {"data": values["data"] | data}, "")


def test_the_same_recordings_under_another_entry_are_refused(demo_folder, tmp_path):
    with pytest.raises(InputError, match="of its recordings are listed twice"):
        open_data(tmp_path, name="icbhi", path=str(demo_folder), also=f"unlabelled = {demo_folder}")


def test_a_published_task_keeps_its_classes(demo_folder, tmp_path):
    also = f"table = {table(tmp_path / 'a', ['normal', 'wheeze'])}"
    data = {"name": "icbhi", "path": str(demo_folder), "also": also}
    assert list(open_data(tmp_path, "cycles2", **data).items["label"][-2:]) == [
        "normal",
        "abnormal",
    ]
    with pytest.raises(InputError, match="-S task=cycles4"):
        open_data(tmp_path, "crackles", **data)


@pytest.mark.parametrize("draw", ["random", "patients", "all"])
def test_a_corpus_nine_times_the_size_gets_half_of_the_draws(draw):
    params, corpora = make_params({"augment.draw": draw}).augment, np.arange(1000) < 100
    plan = EpochPlan(1000, 1000, 10, params, np.arange(1000) % 7, corpora=corpora)
    rows = np.concatenate([batch.rows for batch in plan.batches(np.random.default_rng(0))])
    assert corpora[rows].mean() == pytest.approx(0.5, abs=0.03)


def test_unlabelled_pieces_are_half_of_the_backgrounds_and_never_trained_on():
    values = small("best")
    data, lent = noise_for(job_for(values)), np.ones(4000, np.float32)
    trainer = trainer_for(values, replace(data, unlabelled=(lent,)))
    assert np.mean([piece is lent for piece in trainer.backgrounds]) == 0.5
    assert not any(np.std(piece) == 0 for piece in trainer.pool.pieces)


def test_a_pooled_run_tests_the_main_corpus_and_corrects_for_a_lent_device(demo_folder, tmp_path):
    (tmp_path / "ward").mkdir()
    write_noise(tmp_path / "ward" / "a.wav", seconds=11)
    also = ["demo = 1", "unlabelled My Scope = ward"]
    data = {"data.name": "icbhi", "data.path": str(demo_folder), "data.also": also}
    run_stages(tmp_path, data | {"model.options": {"width": 4}}, last="evaluate")
    items, tested = (
        read_table(tmp_path / "data" / n) for n in ("cycles/cycles.csv", "predictions.csv")
    )
    assert list(tested["item"]) == list(items.loc[items["split"] == "test", "item"])
    (member,) = read_json(tmp_path / "data" / "model" / "model.json")["members"]
    assert "My Scope" in member["devices"]
    assert set(items.loc[items["split"].isin(["also", "unlabelled"]), "checksum"]) < set(
        member["heard"]
    )
    details = read_json(tmp_path / "metrics" / "details.json")
    assert "synthetic demo for training + 1 unlabelled recordings of My Scope" in details["data"]
    assert not any("My Scope" in caveat for caveat in details["caveats"])


@needs_real_data
def test_sprsound_joins_icbhi_in_four_classes(tmp_path):
    also = f"sprsound = {REAL_DATA / 'sprsound'}"
    items = open_data(tmp_path, name="icbhi", path=str(REAL_DATA / "icbhi"), also=also).items
    counts = items.loc[items["split"] == "also", "label"].value_counts()
    # The paper's training counts: 49 + 912 crackles, and 39 + 452 + 15 continuous sounds.
    assert [counts[name] for name in SOUNDS] == [5159, 961, 506, 30]
