"""Labels one recording after another, as a user asked."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from lungsound.audio.decoding import Header
from lungsound.core.errors import InputError, explained, listed, printable
from lungsound.core.vocabulary import NOT_JUDGED, sound_of
from lungsound.inference.breaths import Breaths
from lungsound.inference.decoder import NO_CYCLES, NO_LABEL, Answers
from lungsound.inference.gate import TOO_COARSE, TOO_SHORT, Gate, reason_in_words
from lungsound.inference.items import decoder_of, usual_seconds
from lungsound.inference.pitch import pitch_of
from lungsound.inference.windows import merged, with_gaps
from lungsound.prediction import quality
from lungsound.prediction.audio_buffer import AudioBuffer, are_identical, buffered
from lungsound.prediction.channels import Channels, of_channel, spans_of
from lungsound.prediction.cycles import Cycle
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.request import Recording, Request, short_names
from lungsound.prediction.summaries import Summariser, Summary

UNREADABLE, NO_CHANNEL, INTERRUPTED = "unreadable", "no such channel", "interrupted"


@dataclass(frozen=True)
class Labelled:
    """One channel of a recording. Its buffer is open only while the recording is."""

    title: str
    short_title: str  # less the folders that all recordings share
    channel: int | None  # None is their mix
    rows: pd.DataFrame  # one for each window, frame or cycle, or one for the whole
    events: pd.DataFrame  # merged windows, a detector's with its gaps, or else the same rows
    has_windows: bool  # or frames
    has_frames: bool
    summary: Summary
    warnings: list[str]
    buffer: AudioBuffer
    is_repeat: bool = False  # of an earlier channel, as where a phone saves mono as stereo

    @property
    def messages(self) -> list[str]:
        return [f"{self.title} {warning}." for warning in self.warnings]


@dataclass(frozen=True)
class Answered:
    """A file's channels or, where it has none to show, the reason and the message."""

    file: Path
    channels: Sequence[Labelled] = ()
    reason: str | None = None
    fault: str = ""

    @property
    def is_judged(self) -> bool:
        return any(channel.summary.verdict for channel in self.channels)


class Labeller:
    """`warn` is told what concerns no single recording."""

    def __init__(
        self, model: Ensemble, request: Request, files: Sequence[Path], warn: Callable[[str], None]
    ) -> None:
        self._model, self._request = model, request
        self._about, has_times = model.description, request.cycles is not None
        self._windows = request.window_and_step(self._about)
        self._channels = Channels(model, request, files, warn)
        self._short_names = short_names(files)
        self._decoder = decoder = decoder_of(model.backend, request.threshold)
        self._columns = decoder.columns(has_times)
        self.summariser = Summariser(decoder.task, self._columns, bool(self._channels.finder))
        if has_times and self._about.unit == "recording":
            warn("this model learnt from whole recordings, and is asked about parts of them.")

    def no_rows(self, wants_events: bool = False) -> pd.DataFrame:
        return self._blank(Path(), None, "", wants_events)[:0]

    def tables_of(self, answered: Answered, wants_events: bool) -> list[pd.DataFrame]:
        """A file or channel that has nothing to show has one row of blanks."""
        if answered.reason:
            return [self._blank(answered.file, None, answered.reason, wants_events)]
        return [
            self._blank(answered.file, result.channel, NO_CYCLES, wants_events)
            if result.rows.empty
            else (result.events if wants_events else result.rows)
            for result in answered.channels
        ]

    def _blank(self, file: Path, channel: int | None, reason: str, is_event: bool) -> pd.DataFrame:
        spans, shares = np.full((1, 2), np.nan), np.full((1, len(self._columns)), np.nan)
        blank = Answers(spans, np.array([NO_LABEL]), shares, np.array([reason]))
        table = self._table(printable(str(file)), channel, blank)
        return table.assign(pitch=np.nan) if is_event else table

    @contextmanager
    def labelling(self, file: Path, opener: Callable[[Path], Recording]) -> Iterator[Answered]:
        with ExitStack() as open_buffers:
            reason = UNREADABLE  # for a fault in the step that follows
            try:
                recording = opener(file)
                reason = NO_CHANNEL
                channels = self._request.channels(recording)
                reason = NO_CYCLES
                cycles = self._channels.cycles(recording)
                reason = UNREADABLE
                buffers = open_buffers.enter_context(
                    buffered(recording, channels, self._about.audio)
                )
                answered = Answered(file, self._each(recording, channels, buffers, cycles))
            except (InputError, OSError) as fault:
                answered = Answered(file, reason=reason, fault=explained(fault))
            yield answered

    def _each(
        self,
        recording: Recording,
        channels: Sequence[int | None],
        buffers: Sequence[AudioBuffer],
        cycles: list[Cycle] | None,
    ) -> list[Labelled]:
        results: list[Labelled] = []
        for channel, buffer in zip(channels, buffers, strict=True):
            times = of_channel(cycles, channel, recording)
            result = self._labelled(recording, channel, buffer, times)
            is_repeat = any(
                earlier.rows["start"].equals(result.rows["start"])
                and are_identical(earlier.buffer, buffer)
                for earlier in results
            )
            results.append(replace(result, is_repeat=is_repeat))
        return results

    def _labelled(
        self,
        recording: Recording,
        channel: int | None,
        buffer: AudioBuffer,
        cycles: list[Cycle] | None,
    ) -> Labelled:
        header, name = recording.header, printable(str(recording.path))
        which = f" (channel {channel})" if channel else " (channels mixed)"
        which = which if header.channels > 1 else ""
        gate = Gate.of(buffer, buffer.level, self._model.backend)
        breaths = self._channels.breaths(recording, channel, gate)
        spans = breaths.spans if breaths and self._channels.finds_cycles else spans_of(cycles)
        answer = self._decoder.of_channel(
            gate, self._channels.device(recording, cycles), spans, self._windows
        )
        rows = self._table(name, channel, answer.rows)
        events = merged(rows) if self._windows else rows
        if found := answer.events:
            events = with_gaps(self._table(name, channel, found), rows)
        return Labelled(
            title=name + which,
            short_title=self._short_names[recording.path] + which,
            channel=channel,
            rows=rows,
            events=events.assign(pitch=_pitches(events, buffer)),
            has_windows=bool(self._windows or found),
            has_frames=bool(found),
            summary=self.summariser.of_channel(header.seconds, answer, events, breaths),
            warnings=list(self._warnings(header, buffer, rows, breaths)),
            buffer=buffer,
        )

    def _table(self, file: str, channel: int | None, answers: Answers) -> pd.DataFrame:
        return answers.table(file, channel, self._about.task.labels, self._columns)

    def _warnings(
        self, header: Header, buffer: AudioBuffer, rows: pd.DataFrame, breaths: Breaths | None
    ) -> Iterator[str]:
        segment, reasons = self._about.segment, set(rows["reason"].dropna())
        lasts, finds_cycles = f"lasts {header.seconds:.3g} s", self._channels.finds_cycles
        if rows.empty:
            yield (
                "has no breaths that were found"
                if finds_cycles
                else "has no cycles in the times given"
            )
        elif TOO_SHORT in reasons:
            yield f"is too short for a label: it {lasts}"
        elif TOO_COARSE in reasons:
            yield (
                "is too coarse for a label: its samples have so few steps that rounding would hide "
                "crackles. Record louder, and save in 16 bits or more"
            )
        elif rows["reason"].notna().all():
            yield f"is {NOT_JUDGED}: {self._gaps(rows)}"
        else:
            if reasons:
                yield f"is partly {NOT_JUDGED}: {self._gaps(rows)}"
            if finds_cycles and breaths and not breaths.is_sure:
                yield "has unclear breaths, so its cycles may be misplaced"
            if header.seconds < (usual := max(usual_seconds(self._about), 1)):
                yield f"is too short to trust: it {lasts}, and the model expects {usual:g} s"
            is_cut = segment.long == "truncate" and segment.fit != "resize"
            is_whole = not self._windows and self._request.cycles is None
            if is_cut and is_whole and header.seconds > segment.seconds:
                yield f"is judged by its first {segment.seconds:g} s, as this model was trained"
            yield from quality.doubts(buffer, header, self._about)

    def _gaps(self, rows: pd.DataFrame) -> str:
        """Each reason, with its times."""
        runs = merged(rows) if self._request.cycles is None else rows
        times = runs["start"].map("{:.1f}".format) + runs["end"].map(" to {:.1f} s".format)
        return "; ".join(
            f"{reason_in_words(str(reason))} ({listed(list(spans))})"
            for reason, spans in times.groupby(runs["reason"], sort=False)
        )


def _pitches(events: pd.DataFrame, buffer: AudioBuffer) -> np.ndarray:
    """Of those that hold a wheeze, over their first minute."""
    pitches, rate = np.full(len(events), np.nan), buffer.rate
    for n, (start, end, label) in enumerate(events[["start", "end", "predicted"]].to_numpy()):
        if isinstance(label, str) and sound_of(label) in ("wheeze", "both"):
            wave = buffer[round(start * rate) : round(min(end, start + 60) * rate)]
            pitches[n] = pitch_of(wave, rate)
    return pitches
