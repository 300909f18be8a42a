"""Other ways through the hour that `predict` labels. Each gives a function to be timed."""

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
from lungsound.exporting.check import open_session
from lungsound.exporting.command import export_model
from lungsound.models.description import read_description
from lungsound.models.network import Network

Timer = Callable[[], float]  # does the work once, and gives its seconds
ONNX_SECONDS = 60  # of a detector's input
ONNX_BATCH = 32  # of a classifier's windows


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
