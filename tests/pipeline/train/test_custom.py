"""A user's own backbone, loss and method, starting from the examples in the docs."""

import re
import shutil

import pytest
import torch
from ruamel.yaml import YAML
from safetensors.torch import load_file

import lungsound
from helpers import ROOT, STORED, make_params, run_stages, trained_outputs
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.params_file import dotted
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.nn.losses import Loss
from lungsound.pipeline.train import stage as train
from lungsound.tasks.params import LOSSES
from trainers import small, trainer_for

PAGE = (ROOT / "docs" / "custom.md").read_text()
CODE, YAML_TEXT = (re.search(rf"```{kind}\n(.*?)```", PAGE, re.S)[1] for kind in ("python", "yaml"))
METHOD = re.findall(r"```python\n(.*?)```", PAGE, re.S)[1]
EXAMPLE = dict(dotted(YAML(typ="safe").load(YAML_TEXT))) | {"compute.checkpoints_gb": 1}

pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")


def write_code(project, code=CODE, name="mine.py"):
    (project / "src" / "custom").mkdir(parents=True, exist_ok=True)
    (project / "src" / "custom" / name).write_text(code)
    return project


def labels_of(model):
    return model.predict(STORED / "demo.flac")


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return run_stages(write_code(tmp_path_factory.mktemp("custom")), EXAMPLE, last="evaluate")


@pytest.fixture
def project(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "project")


def test_the_example_trains_with_its_options(trained):
    weights = load_file(trained / "data" / "model" / "seed0-fold0.safetensors")
    assert weights["network.backbone.0.weight"].shape == (8, 1, 3, 3)
    assert weights["network.head.weight"].shape == (4, 32)


def test_the_loss_and_its_options_decide_the_weights(trained, project):
    def weights(changes):
        run_stages(project, EXAMPLE | changes, first="train")
        return load_file(project / "data/model/seed0-fold0.safetensors")["network.head.weight"]

    plain = weights({"train.loss": "cross_entropy", "train.loss_options": {}})
    torch.testing.assert_close(weights({"train.loss_options": {"gamma": 0}}), plain)
    assert not torch.allclose(weights({}), plain, atol=1e-5)


def test_an_edit_trains_anew_and_spares_the_earlier_model(trained, project, capsys):
    earlier = shutil.copytree(project / "data" / "model", project / "earlier")
    expected = labels_of(lungsound.load(earlier, trust_code=True))
    run_stages(project, EXAMPLE, first="train")
    assert "reusing" in capsys.readouterr().out

    run_stages(write_code(project, CODE.replace("ReLU", "Tanh")), EXAMPLE, first="train")

    assert "reusing" not in capsys.readouterr().out
    assert trained_outputs(project)["curves.csv"] != trained_outputs(trained)["curves.csv"]
    assert not labels_of(lungsound.load(project / "data/model", trust_code=True)).equals(expected)
    assert labels_of(lungsound.load(earlier, trust_code=True)).equals(expected)


def test_an_edit_during_training_fails_the_stage(project, monkeypatch):
    monkeypatch.setattr(train, "gather", lambda *_, **__: write_code(project, CODE + "# edit"))
    with pytest.raises(InputError, match="changed while train ran"):
        run_stages(project, EXAMPLE, first="train")


def test_a_models_code_runs_only_when_trusted_and_unchanged(project, tmp_path):
    mark = tmp_path / "ran"
    write_code(project, f"open({str(mark)!r}, 'w').close()", "marks.py")
    run_stages(write_code(project, f"import custom.marks\n{CODE}"), EXAMPLE, first="train")
    mark.unlink()
    model = project / "data" / "model"

    with pytest.raises(InputError, match="--trust-code"):
        lungsound.load(model)
    assert not mark.exists()
    lungsound.load(model, trust_code=True)
    assert mark.exists()
    (model / "custom" / "marks.py").write_text("")
    with pytest.raises(InputError, match=r"damaged \(custom/marks\.py"):
        lungsound.load(model, trust_code=True)


def test_each_folder_gives_its_own_code_also_within_a_factory(tmp_path):
    code = "def make():\n    from custom import SIZE\n    return SIZE"
    for size in (1, 2):
        project = write_code(
            write_code(tmp_path / str(size), code), f"SIZE = {size}", "__init__.py"
        )
        assert LOSSES.build("mine:make", {}, project / "src" / "custom") == size


def test_the_methods_do_not_guess_what_its_code_started_from(project):
    run_stages(project, EXAMPLE, first="evaluate", last="evaluate")
    methods = (project / "plots" / "paper" / "methods.md").read_text()
    assert "weights that its own code gave it" in methods and "random weights" not in methods
    assert "random" not in read_json(project / "data" / "training" / "run.json")["weights"]


def test_both_transfer_methods_take_a_custom_backbone(project, capsys):
    shutil.copytree(project / "data" / "model", project / "source")
    changes = {"method": "cotuning_stochnorm", "model.weights": "source"}
    run_stages(project, EXAMPLE | changes | {"model.backbone": "mine:small_cnn"})
    log = capsys.readouterr().out
    assert "replaces 3 BatchNorm" in log
    assert "over 4 source classes" in log


def test_a_custom_loss_alone_leaves_no_code_in_the_model(project):
    shutil.rmtree(project / "data" / "model")
    run_stages(project, EXAMPLE | {"model.backbone": "resnet18"}, first="train")
    assert lungsound.load(project / "data" / "model").members == ["seed0-fold0"]


def test_a_loss_may_ask_for_the_counts_and_be_named_with_its_package(tmp_path):
    write_code(tmp_path, "def make(counts):\n    return lambda x, y: (x / counts).sum()")
    params = make_params({"train.loss": "custom.mine:make"}).train
    loss = Loss(params, ICBHI_TASKS["cycles2"], [2, 4], tmp_path / "src/custom")
    assert loss(torch.ones(1, 2, requires_grad=True), torch.tensor([0])) == 0.75


@pytest.mark.parametrize(
    ("edit", "changes", "message"),
    [
        ((), {"model.backbone": "other:f"}, r"no src/custom/other\.py\. That folder has mine\.py"),
        ((), {"model.backbone": "os:getcwd"}, r"no src/custom/os\.py"),
        ((), {"train.loss": "mine:focal"}, "has no function or class focal"),
        ((), {"model.options": {"widht": 8}}, r"model\.options .* takes width, depth: .*widht"),
        ((), {"train.loss": "cross_entropy"}, r"train\.loss_options .* takes class_weights"),
        ((), {"model.backbone": "resnet18", "model.options": {"width": 0.5}}, "width is 0.5"),
        (("import torch\n", "import tourch\n"), {}, r"mine\.py, line 1: ModuleNotFoundError"),
        (("range(depth):", "range(depth)"), {}, r"mine\.py, line 7: SyntaxError"),
        (("self.gamma * each", "self.gama * each"), {}, r"train\.loss: .*line 21: AttributeError"),
        ((", nn.Flatten()", ""), {}, r"into \(2, 32, 1, 1\), but must give features"),
        (("return nn.Sequential", "nn.Sequential"), {}, r"must return a torch\.nn\.Module"),
        ((".mean()", ""), {}, "must give one number"),
        (("nn.BatchNorm2d(channels), ", ""), {"method": "stochnorm"}, "needs BatchNorm"),
    ],
)
def test_a_fault_stops_the_first_stage_with_its_cause(project, edit, changes, message):
    write_code(project, CODE.replace(*edit) if edit else CODE)
    with pytest.raises(InputError, match=message):
        run_stages(project, EXAMPLE | changes, last="download")


def test_the_examples_method_holds_the_weights_near_their_start_and_stays_out_of_the_model(
    project, narrow
):
    def distance(strength):
        changes = {"method": "anchor:StayClose", "train.method_options": {"strength": strength}}
        run_stages(project, narrow | changes | {"train.epochs": 3}, first="train")
        trained = load_file(project / "data/model/seed0-fold0.safetensors")
        start = load_file(narrow["model.weights"])["conv1.weight"]
        return (trained["network.backbone.conv1.weight"] - start).norm()

    write_code(project, METHOD, "anchor.py")
    assert distance(100) < distance(0) / 2
    assert lungsound.load(project / "data" / "model").members == ["seed0-fold0"]


def test_a_method_that_is_a_module_gets_its_facts_and_its_parameters_learn(
    tmp_path, narrow, monkeypatch
):
    code = """
from torch import nn
class Second(nn.Module):
    def __init__(self, width, counts, source_head):
        super().__init__()
        self.head, self.source_classes = nn.Linear(width, len(counts)), source_head.out_features
    def prepare(self, backbone):
        self.backbone = backbone
    def loss(self, features, labels):
        return nn.functional.cross_entropy(self.head(features), labels)
"""
    monkeypatch.chdir(write_code(tmp_path, code))
    trainer = trainer_for(small("default") | narrow | {"method": "mine:Second"})
    method, before = trainer.transfer.method, trainer.transfer.method.head.weight.clone()
    next(trainer.steps(1))
    assert (method.source_classes, before.shape) == (20, (4, 128))
    assert not torch.equal(method.head.weight, before)
    learning = [id(p) for group in trainer.optimizer.param_groups for p in group["params"]]
    assert len(learning) == len(set(learning))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("self.strength * sum", "self.strenght * sum"), r"method: .*line 12: AttributeError"),
        (("backbone.parameters()", "backbone.params()"), r"method: .*line 9: AttributeError"),
        (("return self.strength * ", "return features * "), "must be a tensor of one number"),
        (("self.pairs = ", "backbone.more = nn.Linear(1, 1); _ = "), r"reshapes more\.bias"),
        (("    def ", "    def my_"), r"must give an object with prepare\(backbone\)"),
    ],
)
def test_a_fault_in_a_method_stops_the_first_stage_with_its_cause(project, narrow, edit, message):
    write_code(project, METHOD.replace(*edit), "anchor.py")
    with pytest.raises(InputError, match=message):
        run_stages(project, narrow | {"method": "anchor:StayClose"}, last="download")
