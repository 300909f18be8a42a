"""A detector's answers for one channel: its frames, its events, and the labels of given cycles."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from lungsound.core.vocabulary import EVENTS, SOUNDS
from lungsound.prediction.answers import Answers
from lungsound.prediction.quality import is_silent
from lungsound.prediction.screening import Screening
from lungsound.prediction.tape import Tape
from lungsound.tasks.detection.frames import Frames
from lungsound.tasks.detection.labels import labels_of
from lungsound.tasks.detection.rules import Rules

SILENT_SECONDS = 1  # the stretches in which silence is judged


def with_unusable(frames: Frames, tape: Tape, screening: Screening | None) -> Frames:
    """Those that are silent or turned away get no label, and hold no event."""
    flags = screening.turns_away(frames.spans) if screening else np.zeros(len(frames.values), bool)
    count = max(1, round(frames.seconds / SILENT_SECONDS))
    for start, end in itertools.pairwise(np.linspace(0, frames.seconds, count + 1)):
        if is_silent(tape.read(round(start * tape.rate), round(end * tape.rate)), tape):
            own = frames.within(start, end)
            flags[own.start : None if end == frames.seconds else own.stop] = True
    return replace(frames, unusable=np.flatnonzero(flags))


@dataclass(frozen=True)
class Detected:
    frames: Frames
    rules: Rules
    threshold: float | None  # a user's, which moves the labels and no probability

    def of_frames(self, events: Answers) -> Answers:
        """A frame's label is that of the events which cover it."""
        sounds = np.zeros((len(self.frames.values), len(EVENTS)))
        for span, label in zip(events.spans.tolist(), events.labels, strict=True):
            sounds[self.frames.within(*span), EVENTS.index(SOUNDS[label])] = 1
        answers = Answers(self.frames.spans, labels_of(sounds)[0], self.frames.curves(self.rules))
        return answers.without(self.frames.unusable)

    def of_events(self) -> Answers:
        """With each sound's highest probability within the event."""
        found, curves = self.frames.events(self._moved), self.frames.curves(self.rules)
        peaks = [curves[self.frames.within(*span)].max(axis=0) for span in found[:, :2].tolist()]
        labels = np.array([SOUNDS.index(EVENTS[int(sound)]) for sound in found[:, 3]], dtype=int)
        return Answers(found[:, :2], labels, np.array(peaks).reshape(-1, len(EVENTS)))

    def of_cycles(self, spans: np.ndarray) -> Answers:
        labels, _ = labels_of(self.frames.of_cycles(spans, self._moved))
        answers = Answers(spans, labels, labels_of(self.frames.of_cycles(spans, self.rules))[1])
        return answers.without(np.isinf(self.frames.pooled(spans)[:, 0]))

    @property
    def _moved(self) -> Rules:
        if self.threshold is None:
            return self.rules
        return {name: rule.moved(self.threshold) for name, rule in self.rules.items()}
