"""Each stage's time and memory on a corpus, and on one ten times its size.

The larger has every recording ten times, each time under another patient's number. Training is one
epoch of cotuning_stochnorm, the method that holds most.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from common import corpus_in, parser_for, positive, scratch_project, show
from lungsound.core.errors import InputError, reported_without_traceback
from lungsound.core.stages import STAGES
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi.addresses import SPLIT_FILE

SETTINGS = {"method": "cotuning_stochnorm", "train.epochs": 1, "train.precision": "auto"}
SAMPLING_SECONDS = 0.02


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--times", type=positive, default=10, help="how much larger (default: 10)")
    arguments = parser.parse_args()
    with reported_without_traceback():
        if sys.platform != "linux":
            raise InputError("this benchmark needs Linux, which tells mapped memory apart.")
        corpus = corpus_in(arguments.data)
        if corpus.split_fault:
            raise InputError(corpus.split_fault)
        small, large = (_run_on(corpus, times) for times in (1, arguments.times))
        figures: dict[str, Any] = {stage: _compared(small[stage], large[stage]) for stage in STAGES}
        seconds = [sum(run[stage][0] for stage in STAGES) for run in (small, large)]
        whole = {
            "time_growth": round(seconds[1] / seconds[0], 2),
            "memory_growth": max(stage["memory_growth"] for stage in figures.values()),
            "times": arguments.times,
            "data": corpus.description,
        }
        show(whole | figures, arguments.json)


def _run_on(corpus: Corpus, times: int) -> dict[str, tuple[float, float]]:
    with tempfile.TemporaryDirectory(prefix="lungsound-benchmark-") as name:
        _multiply(corpus, times, Path(name))
        with scratch_project(Path(name), SETTINGS):
            return {stage: _seconds_and_megabytes(stage) for stage in STAGES}


def _multiply(corpus: Corpus, times: int, folder: Path) -> None:
    sides = dict(zip(corpus.items["recording"], corpus.items["split"], strict=True))
    offset, split = 10 ** corpus.items["patient"].str.len().max(), {}
    for copy in range(times):
        for path in (path for path in corpus.files.values() if path.stem in sides):
            patient, rest = path.stem.split("_", 1)
            recording = f"{int(patient) + copy * offset}_{rest}"
            (folder / f"{recording}{path.suffix}").symlink_to(path)
            split[recording] = sides[path.stem]
    (folder / SPLIT_FILE).write_text("".join(f"{name}\t{side}\n" for name, side in split.items()))


def _seconds_and_megabytes(stage: str) -> tuple[float, float]:
    """Memory is the peak of what no file backs, so it leaves out mapped audio, and libraries."""
    started, peak = time.perf_counter(), 0
    process = subprocess.Popen([sys.executable, "src/run.py", stage], stdout=sys.stderr)
    watched = psutil.Process(process.pid)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            memory = watched.memory_info()
            peak = max(peak, memory.rss - memory.shared)
        time.sleep(SAMPLING_SECONDS)
    if process.returncode:
        raise InputError(f"stage {stage} failed; its message is above.")
    return time.perf_counter() - started, peak / 1e6


def _compared(small: tuple[float, float], large: tuple[float, float]) -> dict[str, Any]:
    return {
        "seconds": [round(small[0], 1), round(large[0], 1)],
        "time_growth": round(large[0] / small[0], 2),
        "megabytes": [round(small[1]), round(large[1])],
        "memory_growth": round(large[1] / small[1], 2),
    }


if __name__ == "__main__":
    main()
