"""The audit of a split, and the predictors that do not listen."""

import numpy as np
import pandas as pd
import pytest

from helpers import REAL_DATA, make_params, needs_real_data, run_stages
from lungsound.core.files import read_json
from lungsound.core.tables import read_table
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.evaluation.audit import audit
from lungsound.evaluation.trivial import near_the_model, with_trivial_scores
from lungsound.pipeline.split.roles import assign_roles

TASK = ICBHI_TASKS["disease3"]


def clean_split():
    """Each role has every class, and no clue says anything."""
    names = [f"n{n}" for n in range(90)]
    return pd.DataFrame(
        {
            **dict.fromkeys(("item", "recording", "patient", "copy_group"), names),
            "label": np.tile(["healthy", "chronic", "chronic", "chronic", "non-chronic"], 18),
            "role": np.repeat(["train", "validation", "test"], 30),
            **{"fold": 0, "device": "a", "age": np.nan, "loudness": -20.0, "start": 0, "end": 2},
            "channel": 1,
        }
    )


def trivial(splits):
    return with_trivial_scores({"per": {}}, splits, TASK)["trivial"]


@pytest.mark.parametrize(
    ("rows", "column", "value", "found"),
    [
        ([], "patient", "n0", {}),
        ([1], "patient", "n0", {}),
        ([30], "patient", "n0", {"patients_on_two_sides": ["n0"]}),
        ([1], "copy_group", "n0", {}),
        ([0, 89], "copy_group", None, {}),
        ([89], "copy_group", "n0", {"identical_audio_on_two_sides": ["n0 = n89"]}),
        (range(60, 90, 5), "label", "chronic", {"classes_missing": ["healthy from test"]}),
        ([89], "device", "b", {"devices_not_trained_on": ["b"]}),
    ],
)
def test_each_check_finds_its_own_fault_and_no_other(rows, column, value, found):
    splits = clean_split()
    splits.loc[list(rows), column] = value
    assert {check: own for check, own in audit(splits, TASK).items() if own} == found


def test_without_clues_only_the_constant_answers_remain():
    scores = trivial(clean_split())
    assert {name: (own["se"], own["sp"]) for name, own in scores.items()} == {
        "normal": (0, 100),
        "majority": (75, 0),
    }


@pytest.mark.parametrize(
    ("clue", "values"),
    [("device", ["a", "b", "c"]), ("age", [5, 70, np.nan]), ("loudness", [-20, -40, -30])],
)
def test_a_clue_is_learnt_from_the_training_part_alone(clue, values):
    splits = clean_split()
    splits[clue] = splits["label"].map(dict(zip(TASK.classes, values, strict=True)))
    assert trivial(splits)[clue]["as"] == 100
    shifted = splits["label"].map(dict(zip(TASK.classes, values[1:] + values[:1], strict=True)))
    splits[clue] = splits[clue].where(splits["role"] == "train", shifted)
    assert trivial(splits)[clue]["as"] == 0


def test_the_length_of_a_mark_is_a_clue_wherever_it_starts():
    splits = clean_split().assign(start=np.arange(90) * 0.1)
    assert "duration" not in trivial(splits.assign(end=splits["start"] + 0.7))
    seconds = splits["label"].map(dict(zip(TASK.classes, [1.5, 0.8, 0.4], strict=True)))
    assert trivial(splits.assign(end=splits["start"] + seconds))["duration"]["as"] == 100


@pytest.mark.parametrize(
    ("device", "low", "verdict"),
    [(90, 78, "no better"), (76, 78, "not clearly"), (70, 65, "not clearly"), (70, 78, None)],
)
def test_a_trivial_predictor_near_the_model_is_told_in_words(device, low, verdict):
    summary = {"scores": {"as": 80}, "interval_95": {"as": [low, 90]}, "per": {}}
    caveats = near_the_model(
        summary | {"trivial": {"normal": {"as": 50}, "device": {"as": device}}}
    )
    assert len(caveats) == bool(verdict)
    assert all(verdict in own and f"the device alone scores {device}.0." in own for own in caveats)


def test_a_random_split_is_marked_wherever_scores_show(tmp_path, capsys):
    changes = {"task": "disease3", "split.protocol": "random", "split.holdout": 0.3}
    colour = {"frontend.colormap": "viridis", "frontend.scale": 2, "segment.overlap": 0.5}
    run_stages(tmp_path, changes | colour | {"segment.seconds": 8}, last="evaluate")
    for name in ("metrics/scores.json", "metrics/details.json", "plots/report.html"):
        assert "LEAKY: split by item" in (tmp_path / name).read_text()
    assert capsys.readouterr().out.count("LEAKY") == 1
    assert read_json(tmp_path / "data/model/model.json")["training"]["leaks"] == ["random"]
    assert read_json(tmp_path / "metrics/details.json")["audit"]["patients_on_two_sides"]
    table = read_table(tmp_path / "data" / "predictions.csv")
    assert len(table) == table["recording"].nunique() == 9


@needs_real_data
def test_on_icbhis_diseases_the_device_alone_beats_the_paper():
    items = read_icbhi(REAL_DATA / "icbhi", ICBHI_TASKS["disease3"]).items
    splits = assign_roles(items, make_params().split, make_params().train)
    splits = splits.merge(items.drop(columns="patient"))
    assert trivial(splits.assign(loudness=0))["device"]["as"] == pytest.approx(96.7, abs=0.05)
