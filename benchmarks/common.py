"""What the benchmarks share: their arguments, a scratch project, and how figures are printed."""

import argparse
import contextlib
import importlib
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi import read_icbhi
from lungsound.recipes.book import load_recipe, write_values

ROOT = Path(__file__).resolve().parent.parent
_PROJECT_FILES = ("params.yaml", "dvc.yaml", ".gitignore", ".dvcignore", ".dvc/config")
# What a recipe leaves alone, and an experiment may have left in params.yaml.
_BESIDE_THE_RECIPE = {
    "task": None,
    "seeds": [0],
    "data.name": "icbhi",
    **dict.fromkeys(("data.keep", "data.drop", "data.merge")),
    "split.protocol": "official",
    "split.validation": 0.2,
    "compute.workers": 1,
    "compute.scheduler": None,
}


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, metavar="FOLDER", help="ICBHI's folder")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return int(text)


def corpus_in(folder: Path) -> Corpus:
    return read_icbhi(folder.resolve(), None)


@contextlib.contextmanager
def scratch_project(data: Path, changes: Mapping[str, Any]) -> Iterator[Path]:
    """A copy of the project with the default recipe on `data`, as the current folder."""
    os.environ.pop("DVC_ROOT", None)
    values = load_recipe("default").values | _BESIDE_THE_RECIPE | {"data.path": str(data.resolve())}
    with tempfile.TemporaryDirectory(prefix="lungsound-benchmark-") as name:
        project = Path(name)
        shutil.copytree(ROOT / "src", project / "src")
        (project / ".dvc").mkdir()
        for file in _PROJECT_FILES:
            shutil.copy(ROOT / file, project / file)
        write_values(project / "params.yaml", values | dict(changes))
        # Standard output is for the figures alone.
        with contextlib.chdir(project), contextlib.redirect_stdout(sys.stderr):
            yield project


def run_stages(*stages: str) -> None:
    for stage in stages:
        importlib.import_module(f"lungsound.stages.{stage}").main()


def show(figures: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(figures, indent=2))
        return
    for key, value in figures.items():
        if isinstance(value, Mapping):
            print(f"{key}:", *(f"  {name}: {item}" for name, item in value.items()), sep="\n")
        else:
            print(f"{key}: {value}")
