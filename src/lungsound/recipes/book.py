"""Resolves a recipe, and writes it into params.yaml."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from lungsound.core.errors import InputError
from lungsound.core.files import write_text
from lungsound.core.migration import migrated
from lungsound.core.params_file import dotted, read_mapping, validate
from lungsound.params.whole import WholeParams

_FOLDER = Path(__file__).parent
DEFAULTS_FILE = _FOLDER / "default.yaml"  # a whole params.yaml, with which a project starts
_ABOUT_DEFAULT = "Ours, for comparing the four methods on a CPU."
_NOT_OF_RECIPES = ("data", "demo", "task", "split", "seeds", "evaluate", "compute")
_LINE_WIDTH = 4096  # never fold a line
_BEFORE_BLOCK = 3  # among ruamel.yaml's comments of a key: those between it and its first item


@dataclass(frozen=True)
class Recipe:
    about: str
    values: dict[str, Any]  # by dotted key: the default, or the recipe it extends, with its changes
    paper: dict[str, Any]  # the paper's corpus, task, split and seeds, which a recipe never sets


def recipe_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("[!_]*.yaml"))


def load_recipe(name: str) -> Recipe:
    if name not in recipe_names():
        raise InputError(f"there is no recipe {name!r}. Choose from {', '.join(recipe_names())}.")
    return _resolved(name)


def default_values() -> dict[str, Any]:
    """Of every param, by dotted key."""
    return dict(dotted(_read(DEFAULTS_FILE)))


def _read(path: Path) -> dict[str, Any]:
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _resolved(name: str) -> Recipe:
    if name == DEFAULTS_FILE.stem:
        values = default_values().items()
        recipe = {key: value for key, value in values if key.split(".")[0] not in _NOT_OF_RECIPES}
        return Recipe(_ABOUT_DEFAULT, recipe, {})
    recipe = _read(_FOLDER / f"{name}.yaml")
    base = _resolved(recipe.get("extends", DEFAULTS_FILE.stem))
    paper = dict(dotted(recipe["paper"])) if "paper" in recipe else base.paper
    return Recipe(recipe["about"], base.values | dict(dotted(recipe["params"])), paper)


def write_values(path: Path, values: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """Set dotted keys, keeping comments. Returns the old and new value of each that changed.

    Nothing is written unless the whole result is valid.
    """
    document, before = read_mapping(path, keep_comments=True), dict(dotted(read_mapping(path)))
    changes = {}
    for key, value in values.items():
        if key not in before or before[key] != value:
            changes[key] = (before.get(key), value)
            _set(document, key, value)
    writer, text = YAML(), io.StringIO()
    writer.width = _LINE_WIDTH
    writer.dump(document, text)
    validate(WholeParams, migrated(YAML(typ="safe", pure=True).load(text.getvalue())), str(path))
    if changes:
        write_text(path, text.getvalue())
    return changes


def _set(document: Any, key: str, value: Any) -> None:
    *parents, last = key.split(".")
    for parent in parents:
        if not isinstance(document.get(parent), dict):
            _set(document, parent, CommentedMap())
        document = document[parent]
    if type(value) in (list, dict):
        value = CommentedSeq(value) if isinstance(value, list) else CommentedMap(value)
        value.fa.set_flow_style()
    if comments := document.ca.items.get(last):
        # Of a block, as DVC writes lists. With these, ruamel.yaml puts the new value on a line of
        # its own, without indenting it.
        comments[_BEFORE_BLOCK] = None
    document[last] = value
