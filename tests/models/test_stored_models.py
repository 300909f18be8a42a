"""Models that users have stored must open, whole, in every later release."""

import json
import shutil

import pandas as pd
import pytest

import lungsound
from helpers import STORED
from lungsound.core.errors import InputError
from lungsound.models.description import FORMAT_VERSION, read_description, write_description

pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "format1", tmp_path / "model")


@pytest.mark.parametrize("kind", ["", "-custom"])
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_model_gives_the_answers_that_it_gave(version, kind):
    model = lungsound.load(STORED / f"format{version}{kind}", trust_code=bool(kind))
    ours = model.predict(STORED / "demo.flac", stethoscope="Meditron").drop(columns="file")
    expected = pd.read_csv(STORED / f"format{version}{kind}.csv").drop(columns="file")
    assert ours.pop("reason").isna().all()
    pd.testing.assert_frame_equal(ours, expected, check_dtype=False, atol=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": FORMAT_VERSION + 1, "members": 0}, "newer .* Upgrade lungsound"),
        ({"format_version": "1"}, "damaged .*no format_version"),
        ({"classes": ["crackle", "normal", "wheeze", "both"]}, "does not match its checksum"),
        ({"members": []}, r"damaged \(model\.json, members"),
        ({"classes": ["normal", "normal", "a", "b"]}, "damaged .*distinct"),
        ({"audio": {"rate": 4000}}, r"damaged \(model\.json, audio\.highpass"),
        ({"spectrum_db": []}, "damaged .*spectrum_db"),
    ],
)
def test_a_newer_or_misdescribed_model_is_refused(folder, changes, message):
    description = json.loads((folder / "model.json").read_text())
    (folder / "model.json").write_text(json.dumps(description | changes))
    with pytest.raises(InputError, match=message):
        lungsound.load(folder)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"backbone": "resnet1000"}, "Upgrade lungsound"),
        ({"backbone": "os:getcwd"}, "--trust-code"),
        ({"classes": ["normal", "a"]}, "damaged .*size mismatch"),
    ],
)
def test_a_whole_description_of_another_network_is_refused(folder, changes, message):
    write_description(folder, read_description(folder).model_copy(update=changes))
    with pytest.raises(InputError, match=message):
        lungsound.load(folder)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("model.json", None, r"has no model\.json"),
        ("model.json", lambda content: content[:500], "not valid JSON"),
        ("model.json", lambda content: b"[]", "no format_version"),
        ("seed1-fold0.safetensors", None, r"seed1-fold0\.safetensors is missing"),
        ("seed1-fold0.safetensors", lambda content: content[:-1] + b"x", "checksum"),
    ],
)
def test_a_damaged_model_is_refused(folder, name, damage, message):
    content = (folder / name).read_bytes()
    (folder / name).unlink()
    if damage:
        (folder / name).write_bytes(damage(content))
    with pytest.raises(InputError, match=message):
        lungsound.load(folder)
