"""Labels one recording after another, as a user asked."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lungsound.audio.header import Header
from lungsound.core.errors import InputError, listed, printable
from lungsound.core.vocabulary import EVENTS, SOUNDS
from lungsound.prediction import quality
from lungsound.prediction.answers import NO_LABEL, Answers
from lungsound.prediction.cycle_files import Cycle
from lungsound.prediction.cycle_times import CycleTimes
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.recordings import Recording, short_names
from lungsound.prediction.request import Request, usual_seconds
from lungsound.prediction.tape import Tape, taped
from lungsound.prediction.windows import merged, slide


@dataclass(frozen=True)
class Labelled:
    """One channel of a recording. Its tape is open only while the recording is."""

    title: str
    short_title: str  # less the folders that all recordings share
    rows: pd.DataFrame  # one for each window, frame or cycle, or one for the whole
    events: pd.DataFrame  # merged windows, a detector's own, or else the same rows
    has_windows: bool  # or frames
    warnings: list[str]
    tape: Tape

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
        detects = self._about.task.detects
        self._classes = SOUNDS if detects else self._about.classes
        self._columns = EVENTS if detects and not has_times else self._classes
        self._told_devices: set[str | None] = set()
        if has_times and self._about.unit == "recording":
            warn("this model learnt from whole recordings, and is asked about parts of them.")

    def no_rows(self) -> pd.DataFrame:
        nothing = np.empty((0, len(self._columns)))
        return self._table("", None, Answers(np.empty((0, 2)), np.empty(0, int), nothing))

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
        spans = None
        if cycles is not None:
            spans = np.array(sorted({(c.start, c.end) for c in cycles})).reshape(-1, 2)
        answers, found = self._answers(tape, header, self._device(recording, cycles or []), spans)
        if header.seconds < quality.LEAST_SECONDS:
            answers = answers.without(np.ones(len(answers.spans), bool))
            found = found and Answers(*(own[:0] for own in found))
        rows = self._table(name, channel, answers)
        events = merged(rows) if self._windows else rows
        return Labelled(
            title=name + which,
            short_title=self._short_names[recording.path] + which,
            rows=rows,
            events=self._table(name, channel, found) if found else events,
            has_windows=bool(self._windows or found),
            warnings=list(self._warnings(header, tape, answers.labels)),
            tape=tape,
        )

    def _answers(
        self, tape: Tape, header: Header, device: str, cycles: np.ndarray | None
    ) -> tuple[Answers, Answers | None]:
        """Of the cycles, windows or frames, and the events of those frames."""
        if self._about.task.detects:
            found = self._model.detect(tape, device)
            if cycles is None:
                return found.of_frames(), found.of_events()
            return found.of_cycles(cycles), None
        windows = slide(header.end, *self._windows or (header.end, header.end))
        spans = windows if cycles is None else cycles
        return self._model.label(tape, spans, device, cycles is not None), None

    def _table(self, file: str, channel: int | None, answers: Answers) -> pd.DataFrame:
        return answers.table(file, channel, self._classes, self._columns)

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
                kind = "cycles" if self._times else "windows" if self._windows else "frames"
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
