"""The CPU time of a mistake and of a small run, for this code and for an earlier commit's.

Both run the earlier commit's own params, for two epochs, on the same few recordings.
"""

import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from earlier import has_commit, unpack
from lungsound.core.errors import InputError, warn
from lungsound.core.files import write_bytes
from lungsound.corpora.corpus import Corpus
from lungsound.project.contents import project_files
from lungsound.recipes.book import write_values
from lungsound.reproduction.dvc import run_dvc

CYCLES, ROUNDS = 158, 3
_COMMAND = [sys.executable, "-c", "from lungsound.cli.main import main; main()"]


def fixed_costs(corpus: Corpus, revision: str) -> dict[str, Any]:
    if not has_commit(revision):
        warn(f"git has no commit {revision} here, so the fixed costs are left out. See --against.")
        return {}
    seconds: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory(prefix="lungsound-benchmark-") as name:
            earlier, now, data = (Path(name, own) for own in ("earlier", "now", "data"))
            cycles = _copy_a_few(corpus, data)
            unpack(revision, earlier)
            for file, content in project_files().items():
                write_bytes(now / file, content)
            shutil.copy(earlier / "params.yaml", now)
            for project in (earlier, now):
                for cost, spent in _costs(project, data):
                    seconds[cost][project.name].append(spent)
    figures: dict[str, Any] = {"against": revision, "small_run_cycles": cycles}
    for cost, sides in seconds.items():
        before, after = (statistics.median(sides[side]) for side in ("earlier", "now"))
        figures[cost] = {
            "cpu_seconds": round(after, 2),
            "earlier_cpu_seconds": round(before, 2),
            "ratio": round(after / before, 2),
        }
    return figures


def _copy_a_few(corpus: Corpus, folder: Path) -> int:
    """Each patient's first recording, until there are enough cycles. Returns how many."""
    sizes = corpus.items.groupby("recording").size()
    sizes = sizes[corpus.items.groupby("patient")["recording"].first()]
    chosen = sizes[sizes.cumsum() - sizes < CYCLES]
    folder.mkdir()
    for path in corpus.files.values():
        if path.stem in chosen or path.stem not in corpus.audio:
            shutil.copyfile(path, folder / path.name)
    return int(chosen.sum())


def _costs(project: Path, data: Path) -> Iterator[tuple[str, float]]:
    params = project / "params.yaml"
    write_values(params, {"data.name": "icbhi", "data.path": str(data), "train.epochs": 2})
    (project / "dvc.lock").unlink(missing_ok=True)
    subprocess.run(["git", "init", "--quiet"], cwd=project, check=True)

    started = _cpu_seconds()
    _expect(run_dvc(project, "repro", capture=True), "report: ")
    yield "small_run", _cpu_seconds() - started

    started, environment = _cpu_seconds(), os.environ | {"PYTHONPATH": str(project / "src")}
    command = [*_COMMAND, "predict", "nowhere", "a.wav"]
    _expect(subprocess.run(command, env=environment, capture_output=True, text=True), "no model's")
    yield "wrong_model", _cpu_seconds() - started

    params.write_text(params.read_text().replace("epochs: 2", "epochs: -2"))
    started = _cpu_seconds()
    _expect(run_dvc(project, "repro", capture=True), "train.epochs is -2")
    yield "bad_param", _cpu_seconds() - started


def _expect(run: subprocess.CompletedProcess[str], words: str) -> None:
    if words not in run.stdout + run.stderr:
        raise InputError(f"{' '.join(run.args[1:])} did not say {words!r}: {run.stderr}")


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
