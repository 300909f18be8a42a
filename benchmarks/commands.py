"""Times decoding against a loop of librosa.load, a `dvc repro` with nothing to do, and --help."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import librosa
import numpy as np
import soundfile
import soxr

from common import corpus_in, parser_for, positive, run_stages, scratch_project, seconds_of, show
from lungsound.audio import copies
from lungsound.core.errors import InputError, reported_without_traceback
from lungsound.core.params_file import read_params
from lungsound.params.whole import WholeParams
from lungsound.project.dvc import run_dvc

PUBLISHED_RATE = 44_100
ROUNDS = 5
FEW_RECORDINGS = 1000


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--files", type=positive, default=200, help="to decode (default: 200)")
    arguments = parser.parse_args()
    with reported_without_traceback():
        figures = decoding(arguments.data, arguments.files) | idle_repro(arguments.data)
        figures |= copies_growth()
        command = [str(Path(sys.executable).with_name("lungsound")), "--help"]
        seconds = _median_seconds(lambda: subprocess.run(command, check=True, capture_output=True))
        show(figures | {"help_seconds": seconds}, arguments.json)


def decoding(data: Path, count: int) -> dict[str, Any]:
    """The whole stage, which also checks, filters and stores, against decoding and resampling."""
    with tempfile.TemporaryDirectory(prefix="lungsound-benchmark-") as name:
        files = _as_published(data, count, Path(name))
        with scratch_project(Path(name), {"split.protocol": "patient_folds"}):  # no split file
            rate = read_params(WholeParams).audio.rate
            librosa.load(files[0], sr=rate)  # its first call imports
            run_stages("download", "cycles")
            rounds = [
                (
                    seconds_of(lambda: [librosa.load(file, sr=rate) for file in files]),
                    seconds_of(lambda: run_stages("cycles")),
                )
                for _ in range(ROUNDS)
            ]
    ratio = statistics.median(plain / ours for plain, ours in rounds)
    return {"cycles_vs_librosa": round(ratio, 2), "files_decoded": len(files)}


def copies_growth() -> dict[str, float]:
    """The search's time per recording, among 16 times as many. Linear growth would give 1."""

    def seconds_each(count: int) -> float:
        rng, start = np.random.default_rng(0), time.process_time()
        noises = (rng.standard_normal(10 * copies.RATE, np.float32) for _ in range(count))
        recordings = [copies.landmarks_of(noise, copies.RATE) for noise in noises]
        copies.copies_among(recordings, np.arange(count), np.zeros)
        return (time.process_time() - start) / count

    return {
        "copies_growth": round(seconds_each(16 * FEW_RECORDINGS) / seconds_each(FEW_RECORDINGS), 2)
    }


def _as_published(data: Path, count: int, folder: Path) -> list[Path]:
    """WAVs at 44.1 kHz, whatever this copy has: the AKG's at 24 bits and the others' at 16."""
    corpus, files = corpus_in(data), []
    annotations = {p.stem: p for p in corpus.files.values() if p.suffix.lower() == ".txt"}
    recordings = list(corpus.audio)
    for name in recordings[:: max(1, len(recordings) // count)][:count]:
        samples, rate = soundfile.read(corpus.audio[name])
        resampled = soxr.resample(samples, rate, PUBLISHED_RATE).clip(-1, 1)
        files.append(folder / f"{name}.wav")
        soundfile.write(files[-1], resampled, PUBLISHED_RATE, f"PCM_{24 if 'AKG' in name else 16}")
        shutil.copyfile(annotations[name], folder / f"{name}.txt")
    return files


def idle_repro(data: Path) -> dict[str, Any]:
    description = corpus_in(data).description
    with scratch_project(data, {"train.epochs": 1}) as project:

        def repro() -> None:
            if (run := run_dvc(project, "repro", capture=True)).returncode:
                raise InputError(f"dvc repro failed: {run.stderr}")

        subprocess.run(["git", "init", "--quiet"], check=True)
        print("running the pipeline once, with one epoch")
        repro()
        return {"idle_repro_seconds": _median_seconds(repro), "data": description}


def _median_seconds(action: Callable[[], object]) -> float:
    return round(statistics.median(seconds_of(action) for _ in range(ROUNDS)), 2)


if __name__ == "__main__":
    main()
