"""dvc.yaml against the code: DVC overlooks an edit to anything that a stage does not list."""

import ast
import importlib
import subprocess
import sys

import pytest
from pydantic import BaseModel

from helpers import DEFAULTS, ROOT, copy_of_the_code
from lungsound.core import stages
from lungsound.core.params_file import dotted, read_mapping
from lungsound.core.registry import Registry
from lungsound.core.stages import STAGES

PIPELINE = read_mapping(ROOT / "dvc.yaml")["stages"]
PACKAGE = ROOT / "src" / "lungsound"
WITH_DEPS = [stage for stage in STAGES if not PIPELINE[stage].get("always_changed")]
# A package may import only from those before it, unless it does so late, within a function.
LIGHT = (
    "core", "audio", "tables", "corpora", "features", "tasks", "models", "inference", "evaluation",
    "pages", "prediction",
)  # fmt: skip
LAYERS = (
    *LIGHT, "nn", "exporting", "pipeline/cycles", "pipeline/split", "pipeline/calibrate",
    "pipeline/augment", "pipeline/train", "pipeline/evaluate", "params", "pipeline/download",
    "recipes", "project", "scoring", "experiments", "review", "cli",
)  # fmt: skip


def imports_of(path, late=True):
    """`late` ones are made within functions, or by its registries."""
    names, tree = [], ast.parse(text := path.read_text())
    for node in ast.walk(tree) if late else tree.body:
        if isinstance(node, ast.ImportFrom):
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    if late and "= Registry(" in text:
        module = importlib.import_module(".".join(path.relative_to(PACKAGE.parent).parts)[:-3])
        for own in (value for value in vars(module).values() if isinstance(value, Registry)):
            names += [f"{own.package}.{part.factory.split(':')[0]}" for part in own.parts.values()]
    files = {ROOT / "src" / f"{name.replace('.', '/')}.py" for name in names}
    return {file for file in files if file.is_file()}


def package_of(path):
    parts = path.relative_to(PACKAGE).parts
    return "/".join(parts[: 2 if parts[0] == "pipeline" else 1])


def packages_of(stage):
    found, waiting = (
        set(),
        {PACKAGE / "pipeline" / stage / "stage.py"} | imports_of(ROOT / "src/run.py"),
    )
    while waiting:
        found.add(path := waiting.pop())
        waiting |= imports_of(path) - found
    return set(map(package_of, found))


def keys_of(schema, prefix=""):
    for name, field in schema.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from keys_of(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name


def listed_keys(stage):
    listed = PIPELINE[stage]["params"]
    return {key for key in DEFAULTS if any(f"{key}.".startswith(f"{p}.") for p in listed)}


@pytest.mark.parametrize("stage", WITH_DEPS)
def test_a_stage_lists_exactly_the_folders_that_it_imports_from(stage):
    listed = {dep for dep in PIPELINE[stage]["deps"] if dep.startswith("src/lungsound")}
    assert listed == {f"src/lungsound/{package}" for package in packages_of(stage)}


@pytest.mark.parametrize("stage", WITH_DEPS)
def test_a_stage_lists_the_params_that_it_reads(stage):
    read = set(keys_of(importlib.import_module(f"lungsound.pipeline.{stage}.stage").Params))
    if stage == "evaluate":  # its report shows them all
        read = set(DEFAULTS)
    assert listed_keys(stage) == {key for key in read if not key.startswith("compute.")}


def test_a_params_file_of_format_1_has_every_key_that_a_stage_lists():
    """DVC refuses to run otherwise."""
    stored = dict(dotted(read_mapping(ROOT / "tests" / "stored" / "format1-params.yaml")))
    for key in (key for stage in PIPELINE.values() for key in stage["params"]):
        assert any(f"{own}.".startswith(f"{key}.") for own in stored), key


@pytest.mark.parametrize(
    ("file", "rerun"),
    [
        ("pipeline/train/methods/new.py", ["train"]),
        ("evaluation/report.html.j2", ["evaluate"]),
        ("corpora/icbhi/reader.py", ["cycles"]),
        ("features/spectra.py", ["calibrate", "train"]),
        ("prediction/page.py", []),
    ],
)
def test_an_edit_counts_as_other_code_only_for_the_stages_that_list_it(
    tmp_path, monkeypatch, file, rerun
):
    before = {stage: stages.code_now(stage) for stage in STAGES}
    with (copy_of_the_code(tmp_path) / "lungsound" / file).open("a") as edited:
        edited.write("# edited\n")
    monkeypatch.setattr(stages, "_PROJECT", tmp_path)
    assert [stage for stage in STAGES if stages.code_now(stage) != before[stage]] == rerun


def test_importing_the_package_loads_nothing_that_a_stage_would_have_to_list():
    for path in PACKAGE.glob("*/**/__init__.py"):
        assert len(ast.parse(path.read_text()).body) == 1, path
    loaded = "import lungsound, sys; print([name for name in sys.modules if 'lungsound.' in name])"
    assert subprocess.check_output([sys.executable, "-c", loaded], cwd=ROOT / "src") == b"[]\n"


def test_imports_point_one_way():
    for path in PACKAGE.glob("*/**/*.py"):
        for imported in imports_of(path, late=False):
            assert imported.name != "stage.py", path
            is_lower = LAYERS.index(package_of(imported)) <= LAYERS.index(package_of(path))
            assert is_lower, (path, imported)


def test_the_light_half_loads_no_torch_dvc_or_librosa():
    files = (
        path
        for name in (*LIGHT, "scoring", "review")
        for path in (PACKAGE / name).rglob("[!_]*.py")
    )
    names = [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in files]
    code = f"import sys, {', '.join(names)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT / "src").split()
    assert not {b"torch", b"dvc", b"librosa"} & set(loaded)
