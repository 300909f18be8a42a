"""params.yaml's messages, the recipes, and `lungsound use`."""

import importlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from dvc.exceptions import InvalidArgumentError
from dvc.utils.hydra import apply_overrides
from hypothesis import example, given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from helpers import COMMAND, DEFAULTS, ROOT, STORED, lungsound, make_params, nested, write_params
from lungsound import __version__
from lungsound.core.errors import InputError
from lungsound.core.files import write_text
from lungsound.core.migration import migrated
from lungsound.core.params_file import dotted, read_mapping, read_params, validate
from lungsound.core.stages import run_stage
from lungsound.params.whole import WholeParams
from lungsound.recipes.book import default_values, load_recipe, recipe_names, write_values

FORMAT_1_DEFAULTS = load_recipe("cotuning-small").values

PINNED = json.loads((ROOT / "tests" / "pinned_recipes.json").read_text())


def fault_of(values):
    with pytest.raises(InputError) as raised:
        validate(WholeParams, values, "params.yaml")
    return str(raised.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "co-tuning"}, "method is 'co-tuning', but it must be vanilla, cotuning"),
        ({"train.epochs": 0}, "train.epochs is 0, but it must be greater than or equal to 1"),
        ({"train.epochs": True}, "train.epochs is True"),
        ({"train.lr": "0,001"}, "train.lr is '0,001', but it must be a valid number"),
        ({"train.lr": float("nan")}, "train.lr is nan"),
        ({"train.lr": None}, "train.lr is empty"),
        ({"train.epoch": 3}, "unknown key train.epoch. Did you mean train.epochs?"),
        ({"compute.workers": 0}, "compute.workers is 0, but it must be gpus, or a number from 1"),
        ({"compute.scheduler": "login-node"}, "an address such as tcp://"),
        ({"compute.scheduler": "tcp://node:87860"}, "an address such as tcp://"),
        ({"split.validation": "20%"}, "it must be auto, or a number from 0 to 0.5"),
        ({"segment.multiple": True}, "it must be auto, or a number from 0.1 to 120"),
        ({"seeds": [1, 1]}, "none twice"),
        ({"augment.speed.factor": [1.1, 0.9]}, "must be [low, high], from 0.5 to 2"),
        ({"augment.flip.chance": 1}, "unknown key augment.flip.chance"),
        ({"calibration.reference": 3}, "none, all or a list"),
        ({"audio.highpass": 2000}, "audio.highpass must be under"),
        ({"data.path": "somewhere"}, "Set data.name=icbhi"),
        ({"data.name": "table"}, "data.path is empty"),
        ({"data.name": "table", "data.path": "a", "task": "cycles2"}, "-S task=null"),
        ({"data.keep": "age > old"}, "rules such as ['age >= 18'"),
        ({"data.merge": {"a": ["b"]}}, "rules such as ['severe = "),
        ({"data.pattern": "(a"}, "nor a regular expression"),
        ({"data.pattern": "a"}, "one pair of brackets"),
        ({"data.encoding": "hex"}, "such as cp1250"),
        ({"method": "cotuning", "model.weights": "none"}, "needs a pretrained source head"),
        ({"model.backbone": "net.py:make"}, "or module:factory for src/custom/module.py"),
        ({"model.backbone": "net:make"}, "Set model.weights=none"),
        ({"model.options": "width=4"}, "model.options is 'width=4', but it must map names"),
        ({"split.validation": 0, "train.select": "validation"}, "train.select=last"),
    ],
)
def test_a_bad_value_gets_one_message(changes, message):
    (fault,) = fault_of(nested(changes)).splitlines()
    assert message in fault


def test_a_misspelt_key_is_one_fault_and_all_faults_come_at_once():
    values = nested({"train.lr": -1})
    values["mehtod"] = values.pop("method")
    faults = fault_of(values).splitlines()
    assert len(faults) == 2
    assert "Did you mean method?" in faults[1]


def test_a_key_that_a_file_lacks_means_that_its_feature_is_off():
    values = nested(FORMAT_1_DEFAULTS)
    values["data"] = {"name": "demo", "path": None}
    del values["split"]["holdout"], values["split"]["stratify"]
    del values["model"]["options"], values["train"]["loss"], values["train"]["loss_options"]
    del values["frontend"]["colormap"], values["frontend"]["scale"]
    del values["frontend"]["band_share"]
    del values["calibration"]["smoothing_hz"], values["calibration"]["shrinkage"]
    assert validate(WholeParams, migrated(values), "params.yaml") == make_params(FORMAT_1_DEFAULTS)


def test_the_defaults_have_every_key_of_the_schema_and_the_params_page_is_made_from_them(
    monkeypatch,
):
    assert set(dict(dotted(make_params().model_dump()))) == set(default_values())
    assert set(dict(dotted(read_mapping(ROOT / "params.yaml")))) == set(default_values())
    monkeypatch.syspath_prepend(ROOT / "tools")
    page = importlib.import_module("params_page").page()
    assert (ROOT / "docs" / "params.md").read_text() == page, "run python tools/params_page.py"


@pytest.mark.parametrize(
    ("entry", "arguments", "message"),
    [
        ("src/run.py", ["download"], "train.lr is -1"),
        ("lungsound", ["predict", "nowhere", "a.wav"], "no model's folder"),
        ("lungsound", ["predict", "damaged", "a.wav"], "is damaged"),
        ("lungsound", ["--version"], f"lungsound {__version__}"),
    ],
)
def test_a_quick_answer_needs_no_torch(tmp_path, entry, arguments, message):
    write_params(tmp_path, {"train.lr": -1})
    write_text(tmp_path / "damaged" / "model.json", "{")
    start = [ROOT / entry] if entry != "lungsound" else COMMAND[1:]
    command = [sys.executable, "-X", "importtime", *start, *arguments]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert message in result.stdout + result.stderr
    assert re.search(r"\| +lungsound\.core\.errors$", result.stderr, re.MULTILINE)
    assert not re.search(r"\| +torch$", result.stderr, re.MULTILINE)


def test_params_are_read_as_dvc_writes_them(tmp_path):
    path = write_params(tmp_path, {"train.lr": 0.5, "data.name": "icbhi", "data.path": "x"})
    text = path.read_text().replace("lr: 0.5", "lr: 1e-05").replace("path: x", "path: off")
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    params = read_params(WholeParams, path)
    assert (params.train.lr, params.data.path) == (1e-5, "off")


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"a: 1\n\tb: 2", "line 2"), (b"a: 1\na: 2", "duplicate"), (b"", "no keys"), (b"\xff", "UTF")],
)
def test_a_file_that_is_no_params_file_is_explained(tmp_path, content, message):
    (tmp_path / "params.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_mapping(tmp_path / "params.yaml")


@pytest.mark.parametrize("name", recipe_names())
def test_a_recipe_is_valid_and_leaves_the_data_alone(name):
    values = load_recipe(name).values
    assert make_params(values).method == values["method"]
    assert not {key.split(".")[0] for key in values} & {"data", "task", "split", "seeds", "compute"}


@pytest.mark.parametrize("name", sorted(set(recipe_names()) - {"default"}))
def test_a_new_default_cannot_alter_a_published_recipe(name):
    assert load_recipe(name).values == PINNED[name]


def test_use_writes_a_recipe_keeps_comments_and_can_be_undone(tmp_path):
    path = tmp_path / "params.yaml"
    shutil.copy(ROOT / "params.yaml", path)
    lungsound(tmp_path, "use", "default")
    before = path.read_text()

    result = lungsound(tmp_path, "use", "cotuning")

    assert "model.backbone: resnet18 -> resnet50" in result.stdout
    assert "dvc exp run -S data.name=icbhi" in result.stdout
    assert read_params(WholeParams, path).train.epochs == 150
    assert re.findall("#.*", path.read_text()) == re.findall("#.*", before)
    lungsound(tmp_path, "use", "default")
    assert path.read_text().split() == before.split()


OVERRIDES = [
    "method=stochnorm", "seeds=[0,1]", "train.lr=1e-5", "frontend.size=[64,64]",
    "frontend.fmax=null",
    "calibration.reference=[AKGC417L,Meditron]", "augment.stretch.classes=[both]",
    "++model.options.width=8", "model.options=null", "++frontend.options={floor:0.1,ends:zero}",
    "++augment.mixup.options.unions=[[both,crackle,wheeze]]", "data.keep=['age >= 18']",
    "~decision", "~train.patience", "augment.vtlp=null", "augment.vtlp.knee=[0.5,0.6]",
]  # fmt: skip
Step = st.tuples(st.lists(st.sampled_from(OVERRIDES), max_size=4), st.sampled_from(recipe_names()))


@settings(max_examples=12)
@example([(["method=cotuning"], "best")])
@given(st.lists(Step, min_size=1, max_size=2))
def test_any_recipe_after_any_overrides_as_dvc_writes_them_gives_that_recipe(steps):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(shutil.copy(ROOT / "params.yaml", folder))
        for overrides, recipe in steps:
            for override in ["evaluate.seed=1", *overrides]:
                with suppress(InvalidArgumentError):  # for a key that an earlier one took away
                    apply_overrides(path, [override])
            before, values = dict(dotted(read_mapping(path))), load_recipe(recipe).values
            write_values(path, values)
            others = {key: before[key] for key in DEFAULTS if key not in values}
            assert dict(dotted(read_mapping(path))) == values | others
        assert "# the transfer method" in path.read_text()


def test_use_explains_an_unknown_recipe_and_a_wrong_folder(tmp_path):
    for name, message in (("nguyen", "cotuning, cotuning-disease"), ("cotuning", "no params.yaml")):
        result = lungsound(tmp_path, "use", name)
        assert result.returncode == 1
        assert message in result.stderr
        assert "Traceback" not in result.stderr


def test_the_params_file_of_format_1_still_means_what_it_meant():
    stored = read_params(WholeParams, STORED / "format1-params.yaml")
    own = {"split.validation": 0.2, "demo.patients": 35, "evaluate.resamples": 2000}
    assert stored == make_params(FORMAT_1_DEFAULTS | own | {"compute.device": "auto"})


def test_no_key_has_a_second_default_in_its_schema():
    def optional(schema):
        for name, field in schema.model_fields.items():
            yield from [] if field.is_required() else [name]
            if hasattr(field.annotation, "model_fields"):
                yield from optional(field.annotation)

    assert list(optional(WholeParams)) == []


def test_a_key_that_a_file_lacks_is_named_with_the_value_that_it_gets(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    values = read_mapping(write_params(tmp_path))
    del values["frontend"]["band_share"], values["decision"]
    YAML().dump(values, tmp_path / "params.yaml")
    run_stage("download")
    told = capsys.readouterr().err
    assert "frontend.band_share=1, " in told and 'decision.rule="likeliest"' in told
