"""The model that comes with lungsound: its names, its answers, and what starts from it."""

import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile

import lungsound
from helpers import REAL_DATA, STORED, make_params, needs_real_data, network_of, run_stages
from lungsound import InputError
from lungsound.core.files import read_json
from lungsound.core.params_file import dotted
from lungsound.models.description import read_description
from lungsound.models.folder import SHIPPED, SHIPPED_NAMES
from lungsound.models.weights import find_weights
from lungsound.recipes.book import load_recipe

MODEL = lungsound.load("pretrained")
pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")


@pytest.mark.parametrize("name", sorted(set(SHIPPED_NAMES.values())))
def test_a_numbered_model_keeps_its_answers(name):
    found = lungsound.load(name).predict(STORED / "demo.flac")
    stored = pd.read_csv(STORED / f"{name}.csv")
    assert stored["predicted"].nunique() > 1
    pd.testing.assert_frame_equal(found[stored.columns], stored, atol=1e-3, check_dtype=False)


def test_it_is_small_and_is_what_its_recipe_makes_from_real_data_with_no_leak():
    folder = SHIPPED / SHIPPED_NAMES["pretrained"]
    assert sum(file.stat().st_size for file in folder.iterdir()) < 15e6
    about = read_description(folder)
    assert not about.training.synthetic
    assert (about.training.protocol, about.training.select) == ("official", "last")
    saved = about.model_dump(mode="json", include={"audio", "segment", "frontend"})
    assert dict(dotted(saved)).items() <= load_recipe(folder.name).values.items()
    assert about.has_screen
    assert all(rule.is_calibrated for rule in about.members[0].rules.values())


def test_a_folder_of_its_name_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "pretrained-1" in repr(lungsound.load("pretrained"))
    (tmp_path / "pretrained").mkdir()
    with pytest.raises(InputError, match="hides the model that comes with lungsound"):
        lungsound.load("pretrained")
    shutil.copytree(STORED / "format1", "pretrained", dirs_exist_ok=True)
    assert "synthetic" in repr(lungsound.load("pretrained"))
    assert "synthetic" not in repr(lungsound.load("pretrained-1"))


def test_sound_that_is_no_breathing_gets_a_reason_and_no_label():
    time = np.arange(10 * (rate := 8000)) / rate
    sounds = {
        "white noise": np.random.default_rng(0).uniform(-1, 1, len(time)),
        "mains buzz": 2 * (50 * time % 1) - 1,
        "siren": np.sin(2 * np.pi * 500 * time + 150 * np.sin(2 * np.pi * time)),
    }
    for name, sound in sounds.items():
        (row,) = MODEL.predict(0.3 * sound, rate, summary="recordings").to_dict("records")
        assert pd.isna(row["predicted"]), name
        assert row["reason"] in ("noise", "hum", "tone", "music", "speech"), name


def test_a_model_adapted_from_it_is_a_detector_with_its_screen(demo_folder, tmp_path):
    changes = load_recipe("adapt").values | {"model.weights": "pretrained", "train.epochs": 1}
    changes |= {"data.name": "icbhi", "data.path": str(demo_folder), "compute.checkpoints_gb": 0}
    run_stages(tmp_path, changes | {"data.keep": ["site = Al | Ar"], "split.stratify": []})
    assert "pretrained-1" in read_json(tmp_path / "data/model/model.json")["training"]["weights"]
    adapted, sound = lungsound.load(tmp_path / "data" / "model"), np.tile([1, 1, -1, -1.0], 8000)
    assert adapted.classes == ["crackle", "wheeze"]
    assert adapted.predict(sound / 4, 4000)["reason"].notna().all()


def test_a_network_of_another_shape_is_pointed_to_adapting():
    weights = find_weights(make_params({"model.weights": "pretrained"}).model, STORED)
    with pytest.raises(InputError, match="lungsound use adapt"):
        network_of({"model.options": {}}).load_pretrained(weights.path)
    network_of({"model.options": {"stages": 3}}).load_pretrained(weights.path)


@needs_real_data
def test_icbhis_original_files_get_the_answers_of_the_filtered_copy_that_it_learnt_from():
    originals = sorted((REAL_DATA / "as-published" / "icbhi").glob("*.wav"))
    assert {soundfile.info(path).samplerate for path in originals} == {4000, 44_100}
    copies = [next((REAL_DATA / "icbhi").rglob(f"{path.stem}.flac")) for path in originals]
    first, second = (MODEL.predict(own, summary="recordings") for own in (originals, copies))
    np.testing.assert_allclose(first["p_abnormal"], second["p_abnormal"], atol=0.1)
