"""What a request says of each channel of a recording: its cycles, breaths and stethoscope."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from lungsound.core.errors import InputError, listed
from lungsound.inference.breaths import Breaths, find_breaths
from lungsound.inference.gate import Gate
from lungsound.models.folder import SHIPPED, SHIPPED_NAMES, is_onnx
from lungsound.prediction.audio_buffer import buffered
from lungsound.prediction.cycles import Cycle, CycleTimes
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.request import Recording, Request


class Channels:
    """`warn` is told what concerns no single recording."""

    def __init__(
        self, model: Ensemble, request: Request, files: Sequence[Path], warn: Callable[[str], None]
    ) -> None:
        self._model, self._request, self._warn = model, request, warn
        self.finds_cycles = request.finds_cycles
        is_given = request.cycles is not None and not self.finds_cycles
        self._times = CycleTimes(request.cycles, files, warn) if is_given else None
        self.finder = model if model.description.finds_breaths else None
        if self.finds_cycles and not self.finder:
            self.finder = Ensemble(SHIPPED / SHIPPED_NAMES["pretrained"], None, False)
        self._told_devices: set[str | None] = set()

    def cycles(self, recording: Recording) -> list[Cycle] | None:
        """Those that were given, of all its channels."""
        return self._times.of(recording) if self._times else None

    def breaths(self, recording: Recording, channel: int | None, gate: Gate) -> Breaths | None:
        if not (finder := self.finder):
            return None
        if finder is self._model:
            return find_breaths(finder.backend, gate)
        with buffered(recording, [channel], finder.description.audio) as (buffer,):
            return find_breaths(finder.backend, Gate.of(buffer, buffer.level, finder.backend))

    def device(self, recording: Recording, cycles: list[Cycle] | None) -> str:
        name = self._request.stethoscope
        if name is None and (named := sorted({c.device for c in cycles or () if c.device})):
            if len(named) > 1:
                raise InputError(f"{recording.path} has cycles of the devices {listed(named)}.")
            name = named[0]
        known = self._model.known_device(name)
        if self._request.stethoscope and not known and is_onnx(self._model.path):
            raise InputError(
                f"{self._model.path} was not exported for the stethoscope {name!r}. Export it with "
                "that --stethoscope, or give the model's folder."
            )
        if (
            not known
            and name not in self._told_devices
            and (name or self._model.backend.corrects_devices)
        ):
            self._told_devices.add(name)
            cause = f"the stethoscope {name!r} is unknown" if name else "no stethoscope is named"
            devices = listed(self._model.devices)
            self._warn(
                f"{cause}, so the answer is the mean over those that the model knows: {devices}."
                if self._model.backend.corrects_devices
                else f"{cause}. The model knows {devices}, and corrects no spectrum."
            )
        return known or ""


def of_channel(
    cycles: list[Cycle] | None, channel: int | None, recording: Recording
) -> list[Cycle] | None:
    """In a table, a mono file's channel is just a name."""
    if cycles is None or channel is None or recording.header.channels == 1:
        return cycles
    return [cycle for cycle in cycles if cycle.channel in (None, channel)]


def spans_of(cycles: list[Cycle] | None) -> np.ndarray | None:
    """(cycles, 2) seconds, in order and each once."""
    if cycles is None:
        return None
    return np.array(sorted({(cycle.start, cycle.end) for cycle in cycles})).reshape(-1, 2)
