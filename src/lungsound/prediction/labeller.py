"""Labels one recording after another, as a user asked."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from lungsound.audio.header import Header
from lungsound.core.errors import InputError, listed, printable
from lungsound.prediction import quality
from lungsound.prediction.cycle_files import Cycle
from lungsound.prediction.cycle_times import CycleTimes
from lungsound.prediction.ensemble import NO_LABEL, Ensemble
from lungsound.prediction.recordings import Recording, short_names
from lungsound.prediction.request import Request, usual_seconds
from lungsound.prediction.tape import Tape, taped
from lungsound.prediction.windows import merged, slide


@dataclass(frozen=True)
class Labelled:
    """One channel of a recording. Its tape is open only while the recording is."""

    title: str
    short_title: str  # less the folders that all recordings share
    rows: pd.DataFrame  # one for each window or cycle, or one for the whole
    has_windows: bool
    warnings: list[str]
    tape: Tape

    @cached_property
    def events(self) -> pd.DataFrame:
        return merged(self.rows) if self.has_windows else self.rows

    @property
    def messages(self) -> list[str]:
        return [f"{self.title} {warning}." for warning in self.warnings]


class Labeller:
    """`warn` is told what concerns no single recording."""

    def __init__(
        self, model: Ensemble, request: Request, files: Sequence[Path], warn: Callable[[str], None]
    ) -> None:
        self._model, self._request, self._warn = model, request, warn
        self._about, has_times = model.description, request.cycles is not None
        self._windows = request.window_and_step(self._about)
        self._times = CycleTimes(request.cycles, files, warn) if has_times else None
        self._short_names = short_names(files)
        self._told_devices: set[str | None] = set()
        if has_times and self._about.unit == "recording":
            warn("this model learnt from whole recordings, and is asked about parts of them.")

    def no_rows(self) -> pd.DataFrame:
        nothing = np.empty((0, len(self._about.classes)))
        return self._table("", None, np.empty((0, 2)), np.empty(0, int), nothing)

    @contextmanager
    def labelling(self, recording: Recording) -> Iterator[list[Labelled]]:
        channels, header = self._request.channels(recording), recording.header
        cycles = self._times.of(recording) if self._times else None
        with taped(recording, channels, self._about.audio) as tapes:
            yield [
                self._labelled(recording, channel, tape, _of_channel(cycles, channel, header))
                for channel, tape in zip(channels, tapes, strict=True)
            ]

    def _labelled(
        self, recording: Recording, channel: int | None, tape: Tape, cycles: list[Cycle] | None
    ) -> Labelled:
        header, name = recording.header, printable(str(recording.path))
        which = f" (channel {channel})" if channel else " (channels mixed)"
        which = which if header.channels > 1 else ""
        if cycles is not None:
            spans = np.array(sorted({(c.start, c.end) for c in cycles})).reshape(-1, 2)
        else:
            spans = slide(header.end, *self._windows or (header.end, header.end))
        device = self._device(recording, cycles or [])
        answers, probabilities = self._model.label(tape, spans, device, cycles is not None)
        if header.seconds < quality.LEAST_SECONDS:
            answers[:], probabilities[:] = NO_LABEL, np.nan
        return Labelled(
            title=name + which,
            short_title=self._short_names[recording.path] + which,
            rows=self._table(name, channel, spans, answers, probabilities),
            has_windows=self._windows is not None,
            warnings=list(self._warnings(header, tape, answers)),
            tape=tape,
        )

    def _table(
        self,
        file: str,
        channel: int | None,
        spans: np.ndarray,
        answers: np.ndarray,
        probabilities: np.ndarray,
    ) -> pd.DataFrame:
        classes = self._about.classes
        columns = {
            "file": [file] * len(spans),
            "channel": pd.array([channel] * len(spans), dtype="Int64"),
            "start": spans[:, 0],
            "end": spans[:, 1],
            "predicted": np.array([*classes, None], dtype=object)[answers],  # NO_LABEL is the last
        }
        shares = {f"p_{name}": p for name, p in zip(classes, probabilities.round(6).T, strict=True)}
        return pd.DataFrame(columns | shares)

    def _warnings(self, header: Header, tape: Tape, answers: np.ndarray) -> Iterator[str]:
        segment, unlabelled = self._about.segment, int((answers == NO_LABEL).sum())
        lasts = f"lasts {header.seconds:.3g} s"
        if not len(answers):
            yield "has no cycles in the times given"
        elif header.seconds < quality.LEAST_SECONDS:
            yield f"is too short for a label: it {lasts}"
        elif unlabelled == len(answers):
            yield f"is silent{' in all its cycles' if self._times else ''}, and gets no label"
        else:
            if unlabelled:
                kind = "cycles" if self._times else "windows"
                yield f"is silent in {unlabelled} of its {len(answers)} {kind}, which get no label"
            if header.seconds < (usual := max(usual_seconds(self._about), 1)):
                yield f"is too short to trust: it {lasts}, and the model expects {usual:g} s"
            is_cut = segment.long == "truncate" and segment.fit != "resize"
            if is_cut and not (self._windows or self._times) and header.seconds > segment.seconds:
                yield f"is judged by its first {segment.seconds:g} s, as this model was trained"
            yield from quality.doubts(tape, header, self._about)

    def _device(self, recording: Recording, cycles: list[Cycle]) -> str:
        name = self._request.stethoscope
        if name is None and (named := sorted({c.device for c in cycles if c.device})):
            if len(named) > 1:
                raise InputError(f"{recording.path} has cycles of the devices {listed(named)}.")
            name = named[0]
        known = self._model.known_device(name)
        if not known and name not in self._told_devices and (name or self._model.corrects_devices):
            self._told_devices.add(name)
            cause = f"the stethoscope {name!r} is unknown" if name else "no stethoscope is named"
            devices = listed(self._model.devices)
            self._warn(
                f"{cause}, so the answer is the mean over those that the model knows: {devices}."
                if self._model.corrects_devices
                else f"{cause}. The model knows {devices}, and corrects no spectrum."
            )
        return known or ""


def _of_channel(
    cycles: list[Cycle] | None, channel: int | None, header: Header
) -> list[Cycle] | None:
    """In a table, a mono file's channel is just a name."""
    if cycles is None or channel is None or header.channels == 1:
        return cycles
    return [cycle for cycle in cycles if cycle.channel in (None, channel)]
