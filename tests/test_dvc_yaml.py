"""dvc.yaml against the code: DVC overlooks an edit to anything that a stage does not list."""

import ast
import importlib
import subprocess
import sys

import pytest
from pydantic import BaseModel

from helpers import DEFAULTS, ROOT, STAGES
from lungsound.params.reading import read_mapping

PIPELINE = read_mapping(ROOT / "dvc.yaml")["stages"]
PACKAGE = ROOT / "src" / "lungsound"
# A package may import only from those before it.
LAYERS = (
    "errors", "process", "files", "progress", "custom", "slots", "params", "audio", "corpora",
    "transfer", "models", "evaluation", "prediction", "training", "executors", "recipes", "project",
    "reproduction", "stages", "experiments", "cli",
)  # fmt: skip


def imports_of(path):
    names = []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    files = {ROOT / "src" / f"{name.replace('.', '/')}.py" for name in names}
    return {file for file in files if file.is_file()}


def modules_of(stage):
    found, waiting = set(), {PACKAGE / "stages" / f"{stage}.py", ROOT / "src" / "run.py"}
    while waiting:
        found.add(path := waiting.pop())
        waiting |= imports_of(path) - found
    return found


def keys_of(schema, prefix=""):
    for name, field in schema.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from keys_of(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name


def listed_keys(stage):
    listed = PIPELINE[stage]["params"]
    return {key for key in DEFAULTS if any(f"{key}.".startswith(f"{p}.") for p in listed)}


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_lists_exactly_the_modules_that_it_imports(stage):
    listed = set()
    for dep in (ROOT / name for name in PIPELINE[stage]["deps"] if name.startswith("src/")):
        listed |= set(dep.glob("[!_]*.py")) if dep.is_dir() else {dep}
    ours = {path for path in listed if path.suffix == ".py" and path.parent.name != "custom"}
    assert ours == modules_of(stage)
    templates = {own for path in ours if (own := path.with_suffix(".html.j2")).is_file()}
    assert templates <= listed


@pytest.mark.parametrize("stage", STAGES[1:])
def test_a_stage_lists_the_params_that_it_reads(stage):
    read = set(keys_of(importlib.import_module(f"lungsound.stages.{stage}").Params))
    if stage == "evaluate":  # its report shows them all
        read = set(DEFAULTS)
    assert listed_keys(stage) == {key for key in read if not key.startswith("compute.")}


def test_init_files_hold_no_code_since_no_stage_lists_them():
    for path in PACKAGE.glob("*/__init__.py"):
        assert len(ast.parse(path.read_text()).body) == 1, path
    loaded = "import lungsound, sys; print([name for name in sys.modules if 'lungsound.' in name])"
    assert subprocess.check_output([sys.executable, "-c", loaded], cwd=ROOT / "src") == b"[]\n"


def test_imports_point_one_way():
    def layer(path):
        return LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))

    for path in PACKAGE.rglob("[!_]*.py"):
        assert all(layer(imported) <= layer(path) for imported in imports_of(path)), path
