"""A classifier's answers: for its own kind of item, or for windows that slide over a recording."""

from collections.abc import Sequence

import numpy as np

from lungsound.core.audio_store import Excerpt
from lungsound.core.errors import InputError, listed
from lungsound.core.vocabulary import EVENTS, Task, sound_of
from lungsound.features.segments import Segments
from lungsound.inference.backend import Backend
from lungsound.inference.decoder import (
    NO_LABEL,
    Answers,
    ChannelAnswer,
    Decoder,
    Inputs,
    Prediction,
    Windows,
    require_finite,
)
from lungsound.inference.gate import Gate, runs_of
from lungsound.inference.windows import STEP_SHARE, slide, tiles_of
from lungsound.tasks.decision import Places, mean_by_owner
from lungsound.tasks.task import Classification


class ClassifierDecoder(Decoder):
    """`window` is the usual length of its items, in seconds."""

    def __init__(self, backend: Backend, threshold: float | None, window: float) -> None:
        super().__init__(backend, backend.blueprint.task, threshold)
        self._has_windows, self._window = self.blueprint.unit == "cycle", window

    def columns(self, has_cycles: bool) -> Sequence[str]:
        return self.task.classes

    def of_channel(
        self, gate: Gate, device: str, cycles: np.ndarray | None, windows: Windows | None
    ) -> ChannelAnswer:
        return self._of_track(Excerpt.of(gate.track), gate, device, cycles, windows)

    def task_for(self, data: Task) -> Classification:
        if data.detects and (odd := [name for name in self.task.abnormal if not sound_of(name)]):
            raise InputError(
                f"the model's classes {listed(odd)} are no crackle or wheeze, so its windows "
                "cannot be scored as events. Set another task."
            )
        return Classification(**vars(self.task))

    def of_items(self, inputs: Inputs, data: Task) -> Prediction:
        if data.unit in ("cycle", self.blueprint.unit):
            return self._labelled(inputs)
        windows = (self._window, self._window * STEP_SHARE) if self._has_windows else None
        channels = [
            self._of_track(clip, gate, device, None, windows)
            for clip, gate, device in zip(inputs.clips, inputs.gates, inputs.devices, strict=True)
        ]
        events = [self._events(channel.rows) for channel in channels] if data.detects else None
        return self._of_verdicts(channels)._replace(events=events)

    def _of_track(
        self,
        track: Excerpt,
        gate: Gate | None,
        device: str,
        cycles: np.ndarray | None,
        windows: Windows | None,
    ) -> ChannelAnswer:
        """Only cycles take context: it would blur the events of windows."""
        seconds = len(track) / self.rate
        spans = slide(seconds, *windows or (seconds, seconds)) if cycles is None else cycles
        clips = [track[a:b] for a, b in np.round(spans * self.rate).astype(int).tolist()]
        places = None if cycles is None else Places(np.zeros(len(spans), int), spans.mean(axis=1))
        found = self._labelled(Inputs(clips, [device] * len(clips), [gate] * len(clips), places))
        rows = Answers(spans, found.predicted, found.probabilities, found.reasons)
        if cycles is None:
            return self._summarised(rows, tiles_of(spans), "windows")
        return self._summarised(rows, spans, "cycles")

    def _labelled(self, inputs: Inputs) -> Prediction:
        """A long clip's segments vote, less those that are silent or turned away."""
        count, places = len(inputs.clips), inputs.places
        segments = Segments.of(inputs.clips, inputs.devices, self.blueprint.segment, self.rate)
        is_kept, reasons = self._gated(segments, inputs)
        predicted = np.full(count, NO_LABEL)
        probabilities = np.full((count, len(self.task.classes)), np.nan)
        if not is_kept.any():
            return Prediction(predicted, probabilities, reasons, np.empty((count, 0)))
        segments = segments[np.flatnonzero(is_kept)]
        answers, pooled = self.backend.classify(segments)
        require_finite(answers)
        judged, owners = np.unique(segments.clip, return_inverse=True)
        places = places and Places(places.tracks[judged], places.middles[judged])
        predicted[judged], probabilities[judged] = self.backend.decision(owners, answers, places)
        if self.task.threshold:
            predicted[judged] = self._at_threshold(probabilities[judged])
        features = np.zeros((count, pooled.shape[1]), np.float32)
        features[judged], reasons[judged] = mean_by_owner(owners, pooled), None
        return Prediction(predicted, probabilities, reasons, features)

    def _gated(self, segments: Segments, inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
        """Whether each segment is judged, and each clip's reason should none of its own be."""
        is_kept, reasons = np.ones(len(segments), bool), np.full(len(inputs.clips), None)
        clips_of: dict[Gate, list[int]] = {}
        for n, gate in enumerate(inputs.gates):
            if gate:
                clips_of.setdefault(gate, []).append(n)
        for gate, clips in clips_of.items():
            rows = np.flatnonzero(np.isin(segments.clip, clips))
            bounds = _bounds([segments.pieces[row] for row in rows])
            is_silent = np.array([gate.is_silent(*pair) for pair in bounds.tolist()])
            is_kept[rows] = ~(is_silent | gate.turns_away(bounds / self.rate))
            reasons[clips] = gate.reasons(_bounds([inputs.clips[n] for n in clips]) / self.rate)
        return is_kept, reasons

    def _at_threshold(self, probabilities: np.ndarray) -> np.ndarray:
        """The likeliest abnormal class where all of them together reach it."""
        is_abnormal = np.isin(self.task.classes, self.task.abnormal)
        is_flagged = probabilities[:, is_abnormal].sum(axis=1, keepdims=True) >= self.task.threshold
        return np.where(is_abnormal == is_flagged, probabilities, -1).argmax(axis=1)

    def _events(self, rows: Answers) -> np.ndarray:
        """Neighbouring windows that hold a sound are one event of it."""
        names = [sound_of(n) if n in self.task.abnormal else None for n in self.task.classes]
        holds = np.array([[name in (sound, "both") for sound in EVENTS] for name in names])
        tiles, shares = tiles_of(rows.spans), rows.probabilities @ holds
        events = [
            (tiles[first, 0], tiles[stop - 1, 1], shares[first:stop, sound].max(), sound)
            for sound, flags in enumerate(holds[rows.labels].T & (rows.labels != NO_LABEL))
            for first, stop in runs_of(flags)
        ]
        return np.array(sorted(events)).reshape(-1, 4).round(6)


def _bounds(clips: Sequence[Excerpt]) -> np.ndarray:
    return np.array([(clip.start, clip.stop) for clip in clips])
