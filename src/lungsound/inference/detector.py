"""A detector's answers: frames from overlapping pieces, events, and the labels of given cycles."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lungsound.core.audio_store import Clip, Excerpt, Track
from lungsound.core.vocabulary import DETECTION, EVENTS, SOUNDS, Task
from lungsound.features.segments import Segments, segment_samples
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
from lungsound.inference.gate import Gate
from lungsound.models.description import Blueprint
from lungsound.tasks.detection.frames import OUTPUTS, Frames, labels_of, within
from lungsound.tasks.task import Classification

LEAST_OVERLAP = 0.25  # of a piece, so that every frame is heard with some sound on both sides
PIECES_AT_ONCE = 8  # more make the allocator hand its memory back after each batch


def piece_starts(frames: int, size: int, overlap: float) -> list[int]:
    """In frames. The last piece is moved back to end with the recording."""
    return [*range(0, frames - size, piece_step(size, overlap)), max(frames - size, 0)]


def piece_step(size: int, overlap: float) -> int:
    return max(1, round(size * (1 - max(overlap, LEAST_OVERLAP))))


def piece_frames(blueprint: Blueprint) -> int:
    return max(
        1, segment_samples(blueprint.segment, blueprint.audio.rate) // blueprint.frame_samples
    )


def taper_of(size: int) -> np.ndarray:
    """A frame has the more say, the farther it is from its piece's ends."""
    return np.minimum(np.arange(size) + 1, np.arange(size, 0, -1)) ** 2


def frames_of(
    backend: Backend, tracks: Sequence[Clip | Track], devices: Sequence[str]
) -> tuple[list[Frames], np.ndarray]:
    """Each track's frames, and its features (tracks, width)."""
    blueprint = backend.blueprint
    segment, unit, rate = blueprint.segment, blueprint.frame_samples, blueprint.audio.rate
    size, kinds = piece_frames(blueprint), len(blueprint.event_kinds)
    counts = [max(1, math.ceil(len(track) / unit)) for track in tracks]
    pieces = [
        (n, first)
        for n, count in enumerate(counts)
        for first in piece_starts(count, size, segment.overlap)
    ]
    sums = [np.zeros((count, kinds, len(OUTPUTS)), np.float32) for count in counts]
    totals = [np.zeros((count, 1, 1), np.float32) for count in counts]
    features = np.zeros((len(tracks), 0), np.float32)
    taper = taper_of(size)[:, None, None]
    for done in range(0, len(pieces), PIECES_AT_ONCE):
        chunk = pieces[done : done + PIECES_AT_ONCE]
        segments = Segments(
            [Excerpt.of(tracks[n])[first * unit : (first + size) * unit] for n, first in chunk],
            np.arange(len(chunk)),
            np.array([devices[n] for n, _ in chunk], dtype=object),
        )
        answers, pooled = backend.detect(segments, size)
        answers = answers.reshape(len(chunk), size, kinds, len(OUTPUTS))
        features = features if done else np.zeros((len(tracks), pooled.shape[1]), np.float32)
        for (n, first), values, feature in zip(chunk, answers, pooled, strict=True):
            kept = min(size, counts[n] - first)
            sums[n][first : first + kept] += (values * taper)[:kept]
            totals[n][first : first + kept] += taper[:kept]
            features[n] += feature
    heard = [
        Frames(values / total, unit / rate, max(len(track), 1) / rate)
        for values, total, track in zip(sums, totals, tracks, strict=True)
    ]
    return heard, features / np.bincount([n for n, _ in pieces], minlength=len(tracks))[:, None]


SILENT_SECONDS = 1  # the stretches in which silence is judged
_SOUNDS = slice(len(EVENTS))  # among a model's event kinds


class DetectorDecoder(Decoder):
    def __init__(self, backend: Backend, threshold: float | None) -> None:
        super().__init__(backend, DETECTION, threshold)
        self._rules = backend.rules
        self._moved = {
            name: rule.moved(threshold) if threshold else rule for name, rule in self._rules.items()
        }

    def columns(self, has_cycles: bool) -> Sequence[str]:
        return SOUNDS if has_cycles else self.blueprint.event_kinds

    def of_channel(
        self, gate: Gate, device: str, cycles: np.ndarray | None, windows: Windows | None
    ) -> ChannelAnswer:
        (frames,), _ = frames_of(self.backend, [gate.track], [device])
        if cycles is None:
            return self._of_whole(self._gated(frames, gate), gate)
        rows = self._of_cycles(self._gated(frames, gate), gate, cycles)
        return self._summarised(rows, cycles, "cycles")

    def task_for(self, data: Task) -> Classification:
        """One that learnt from vague labels has only normal and abnormal for a recording."""
        task = Classification(**vars(self.task))
        return task if data.unit == "cycle" else replace(task, classes=self.blueprint.task.classes)

    def of_items(self, inputs: Inputs, data: Task) -> Prediction:
        if data.unit == "cycle":
            return self._of_marked_cycles(inputs)
        heard, features = frames_of(self.backend, inputs.clips, inputs.devices)
        heard = list(map(self._gated, heard, inputs.gates))
        found = self._of_verdicts(list(map(self._of_whole, heard, inputs.gates)))
        labels = within(self.blueprint.classes, found.predicted, found.probabilities)
        events = [frames.events(self._moved) for frames in heard]
        events = [rows[rows[:, 3] < len(EVENTS)] for rows in events]
        return Prediction(*labels, found.reasons, features, events)

    def _of_marked_cycles(self, inputs: Inputs) -> Prediction:
        rows_of: dict[int, list[int]] = {}
        for n, clip in enumerate(inputs.clips):
            rows_of.setdefault(id(clip.track), []).append(n)
        firsts, count = [rows[0] for rows in rows_of.values()], len(inputs.clips)
        tracks = [inputs.clips[n].track for n in firsts]
        heard, _ = frames_of(self.backend, tracks, [inputs.devices[n] for n in firsts])
        spans = np.array([(clip.start, clip.stop) for clip in inputs.clips]) / self.rate
        found = Answers.of(spans, np.full(count, NO_LABEL), np.empty((count, len(SOUNDS))))
        for frames, rows in zip(heard, rows_of.values(), strict=True):
            gate = inputs.gates[rows[0]]
            answers = self._of_cycles(self._gated(frames, gate), gate, spans[rows])
            for whole, part in zip(found, answers, strict=True):
                whole[rows] = part
        return Prediction(found.labels, found.probabilities, found.reasons, np.empty((count, 0)))

    def _gated(self, frames: Frames, gate: Gate | None) -> Frames:
        """Those that are silent or turned away get no label, and hold no event."""
        require_finite(frames.values)
        if not gate:
            return frames
        flags, count = gate.turns_away(frames.spans), max(1, round(frames.seconds / SILENT_SECONDS))
        for start, end in itertools.pairwise(np.linspace(0, frames.seconds, count + 1)):
            if gate.is_silent(round(start * self.rate), round(end * self.rate)):
                silent = frames.within(start, end)
                flags[silent.start : None if end == frames.seconds else silent.stop] = True
        return replace(frames, unusable=np.flatnonzero(flags))

    def _of_whole(self, frames: Frames, gate: Gate | None) -> ChannelAnswer:
        """A frame has the label of the events that cover it, and an event its frames' peaks."""
        found, curves = frames.events(self._moved), frames.curves(self._rules)
        sounds, peaks = np.zeros_like(curves), np.empty((len(found), curves.shape[1]))
        for n, (start, end, _, sound) in enumerate(found.tolist()):
            sounds[frames.within(start, end), int(sound)] = 1
            peaks[n] = curves[frames.within(start, end)].max(axis=0)
        labels = np.array([self.blueprint.task.labels.index(kind) for kind in self._rules])
        events = Answers.of(found[:, :2], labels[found[:, 3].astype(int)], peaks)
        rows = Answers.of(frames.spans, labels_of(sounds[:, _SOUNDS])[0], curves)
        if gate:
            rows = rows.without(frames.unusable, gate.reasons(frames.spans[frames.unusable]))
        parts = self.judge.of_peaks(frames.of_stretches(self._rules)[:, _SOUNDS])
        return self._summarised(rows, frames.spans, "stretches", events, parts)

    def _of_cycles(self, frames: Frames, gate: Gate | None, spans: np.ndarray) -> Answers:
        labels, _ = labels_of(frames.of_cycles(spans, self._moved)[:, _SOUNDS])
        rows = Answers.of(
            spans, labels, labels_of(frames.of_cycles(spans, self._rules)[:, _SOUNDS])[1]
        )
        is_lost = np.isinf(frames.pooled(spans)[:, 0])
        return rows.without(is_lost, gate.reasons(spans[is_lost])) if gate else rows
