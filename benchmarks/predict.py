"""Times `predict` after start-up, and compares an hour's peak memory with a minute's.

It sets the speed beside that of the bare network under torch, the ONNX file, and another model.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr

import lungsound
from common import corpus_in, parser_for, positive, seconds_of, show
from lungsound.core.errors import InputError, reported_without_traceback, warn
from lungsound.models.folder import model_folder

FILES = 100
ROUNDS = 2


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--model", type=Path, default=Path("data/model"), metavar="FOLDER")
    parser.add_argument("--beside", metavar="MODEL", help="such as pretrained-1")
    parser.add_argument("--rate", type=positive, default=44_100, help="of the hour, in Hz")
    arguments = parser.parse_args()
    with reported_without_traceback(), tempfile.TemporaryDirectory() as name:
        files = list(corpus_in(arguments.data).audio.values())[:FILES]
        minute, hour = (
            _joined(files, Path(name, f"{n}.wav"), n, arguments.rate) for n in (60, 3600)
        )
        # Before this process loads torch, since a child's peak starts at its parent's size.
        figures = memory(arguments.model, minute, hour)
        figures = speed(arguments.model, files, hour) | figures
        show(figures | ratios(arguments.model, hour, arguments.beside), arguments.json)


def speed(folder: Path, files: Sequence[Path], hour: Path) -> dict[str, Any]:
    model = lungsound.load(folder)

    def seconds_a_second(paths: Sequence[Path]) -> int:
        started = time.perf_counter()
        table = model.predict(list(paths))
        return round(table.groupby("file")["end"].max().sum() / (time.perf_counter() - started))

    with warnings.catch_warnings(action="ignore", category=lungsound.PredictionWarning):
        model.predict(files[0])
        return {
            "model": repr(model).splitlines()[0].removeprefix("Model: "),
            "speed_on_files": seconds_a_second(files),
            "speed_on_an_hour": seconds_a_second([hour]),
        }


def ratios(folder: Path, hour: Path, beside: str | None) -> dict[str, Any]:
    """All take turns, so that a busy machine slows them alike."""
    import rivals

    model = lungsound.load(folder)
    with warnings.catch_warnings(action="ignore", category=lungsound.PredictionWarning):
        timers = {"bare": rivals.bare(folder, hour)}
        if beside:
            timers["other"] = rivals.predicting(beside, hour)
        try:
            timers["onnx"] = rivals.onnx(model_folder(folder), hour)
        except InputError as fault:
            warn(f"the ONNX file's speed is left out: {fault}")
        rounds = [
            (
                seconds_of(lambda: model.predict(hour)),
                {name: timer() for name, timer in timers.items()},
            )
            for _ in range(ROUNDS)
        ]
    figures, seconds = {}, soundfile.info(hour).duration
    for name in timers:
        figures[f"{name}_speed"] = round(statistics.median(seconds / r[name] for _, r in rounds))
        figures[f"vs_{name}"] = round(statistics.median(r[name] / ours for ours, r in rounds), 2)
    return figures


def memory(model: Path, minute: Path, hour: Path) -> dict[str, Any]:
    """Of whole processes. A copy of a shipped model's folder runs under torch."""

    def usage_of(model: Path, path: Path, *flags: str | Path) -> Any:
        command = [Path(sys.executable).with_name("lungsound"), "predict", model, path, *flags]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise InputError("predict failed; its message is above.")
        return usage

    def peak(*arguments: Any) -> int:
        return int(usage_of(model, *arguments).ru_maxrss)

    page, copy = ("--plot", hour.with_suffix(".html")), hour.with_name("copy")
    ours, torchs = (
        usage_of(m, minute) for m in (model, shutil.copytree(model_folder(model), copy))
    )
    return {
        "cpu_seconds_vs_torch": round(sum(ours[:2]) / sum(torchs[:2]), 2),
        "megabytes": round(ours.ru_maxrss / 1000),
        "memory_growth": round(peak(hour) / peak(minute), 2),
        "memory_growth_with_page": round(peak(hour, *page) / peak(minute, *page), 2),
    }


def _joined(files: Sequence[Path], path: Path, seconds: int, wanted: int) -> Path:
    """The recordings one after another, and round again."""
    with soundfile.SoundFile(path, "w", wanted, 1, "PCM_16") as joined:
        while joined.frames < seconds * wanted:
            for samples, rate in map(soundfile.read, files):
                missing = seconds * wanted - joined.frames
                joined.write(np.clip(soxr.resample(samples, rate, wanted)[:missing] / 2, -1, 1))
    return path


if __name__ == "__main__":
    main()
