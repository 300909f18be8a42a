"""What the benchmarks share: their arguments, a scratch project, and how figures are printed."""

import argparse
import contextlib
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from lungsound.core.files import write_bytes
from lungsound.core.stages import run_stage
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.project.creation import project_files
from lungsound.recipes.book import write_values


def parser_for(description: str | None, corpus: str = "ICBHI") -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data", type=Path, required=True, metavar="FOLDER", help=f"{corpus}'s folder"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return int(text)


def corpus_in(folder: Path) -> Corpus:
    return read_icbhi(folder.resolve())


@contextlib.contextmanager
def scratch_project(data: Path, changes: Mapping[str, Any]) -> Iterator[Path]:
    """A copy of the project with the default recipe on `data`, as the current folder."""
    os.environ.pop("DVC_ROOT", None)
    values = {"data.name": "icbhi", "data.path": str(data.resolve())}
    with tempfile.TemporaryDirectory(prefix="lungsound-benchmark-") as name:
        project = Path(name)
        for file, content in project_files().items():
            write_bytes(project / file, content)
        write_values(project / "params.yaml", values | dict(changes))
        # Standard output is for the figures alone.
        with contextlib.chdir(project), contextlib.redirect_stdout(sys.stderr):
            yield project


def run_stages(*stages: str) -> None:
    for stage in stages:
        run_stage(stage)


def seconds_of(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def show(figures: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(figures, indent=2))
        return
    for key, value in figures.items():
        if isinstance(value, Mapping):
            print(f"{key}:", *(f"  {name}: {item}" for name, item in value.items()), sep="\n")
        else:
            print(f"{key}: {value}")
