"""Other ways through the hour that `predict` labels. Each gives a function to be timed."""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from unittest import mock

import soundfile
import soxr
import torch

import lungsound
from common import seconds_of
from earlier import unpack
from lungsound.core.errors import InputError
from lungsound.exporting.check import open_session
from lungsound.exporting.command import export_model
from lungsound.models.description import read_description
from lungsound.models.network import Network
from lungsound.recipes.book import write_values
from lungsound.reproduction.dvc import run_dvc

Timer = Callable[[], float]  # does the work once, and gives its seconds
ONNX_SECONDS = 60  # of a detector's input
ONNX_BATCH = 32  # of a classifier's windows
_EARLIER = """
import sys, time, warnings, lungsound
warnings.simplefilter("ignore")
model = lungsound.load("data/model")
model.predict(sys.argv[1])
started = time.perf_counter()
model.predict(sys.argv[2])
print(time.perf_counter() - started)
"""


def bare(model: lungsound.Model, hour: Path) -> Timer:
    """The networks' own passes, on the batches that `predict` gave them. A screen is no part."""
    with ExitStack() as patches:
        spies = [
            patches.enter_context(
                mock.patch.object(Network, name, autospec=True, side_effect=getattr(Network, name))
            )
            for name in ("maps", "pooled")
        ]
        model.predict(hour)
    of_frames, of_windows = ([call.args for call in spy.call_args_list] for spy in spies)

    @torch.no_grad()
    def passes() -> None:
        for network, *arguments in of_frames:
            network.head(network.maps(*arguments)[0])
        for network, *arguments in of_windows:
            network.head(network.pooled(*arguments))

    return lambda: seconds_of(passes)


def onnx(folder: Path, hour: Path) -> Timer:
    """With decoding and resampling. A classifier hears windows that do not overlap."""
    about, path = read_description(folder), hour.with_suffix(".onnx")
    with redirect_stdout(sys.stderr):
        export_model(folder, path, None, None)
    session, rate = open_session(path.read_bytes()), about.audio.rate
    seconds, batch = (ONNX_SECONDS, 1) if about.task.detects else (about.item_seconds, ONNX_BATCH)
    size = round(seconds * rate)

    def run() -> None:
        samples = soxr.resample(*soundfile.read(hour, dtype="float32"), rate)
        rows = samples[: len(samples) // size * size].reshape(-1, size)
        for first in range(0, len(rows), batch):
            session.run(None, {"waveform": rows[first : first + batch]})

    return lambda: seconds_of(run)


def earlier_default(revision: str, minute: Path, hour: Path) -> Timer:
    """That commit's code and default model, after one epoch on its demo."""
    unpack(revision, project := hour.with_name("earlier"))
    write_values(project / "params.yaml", {"train.epochs": 1})
    subprocess.run(["git", "init", "--quiet"], cwd=project, check=True)
    if (run := run_dvc(project, "repro", "train", capture=True)).returncode:
        raise InputError(f"dvc repro failed at {revision}: {run.stderr}")
    command = [sys.executable, "-c", _EARLIER, str(minute), str(hour)]
    environment = os.environ | {"PYTHONPATH": str(project / "src")}
    return lambda: float(subprocess.check_output(command, cwd=project, env=environment))
