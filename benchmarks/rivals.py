"""Other ways through the hour that `predict` labels. Each gives a function to be timed."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from unittest import mock

import torch

import lungsound
from common import seconds_of
from lungsound.exporting.command import export_model
from lungsound.nn.network import Network
from lungsound.prediction.ensemble import Ensemble

Timer = Callable[[], float]  # does the work once, and gives its seconds
ONNX_BATCH = 32  # of a classifier's windows


def bare(folder: Path, hour: Path) -> Timer:
    """The networks' own passes, on the batches that `predict` gave them. A screen is no part."""
    model = lungsound.Model(Ensemble(folder, None, False, needs_torch=True))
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
    """`predict` on its exported file."""
    with redirect_stdout(sys.stderr):
        export_model(folder, path := hour.with_suffix(".onnx"), None, None)
    return predicting(path, hour)


def predicting(name: str | Path, hour: Path) -> Timer:
    model = lungsound.load(name)
    return lambda: seconds_of(lambda: model.predict(hour))
