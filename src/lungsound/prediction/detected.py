"""A detector's answers for one channel: its frames, its events, and the labels of given cycles."""

import itertools
from dataclasses import dataclass

import numpy as np

from lungsound.core.vocabulary import EVENTS, SOUNDS
from lungsound.prediction.answers import Answers
from lungsound.prediction.quality import is_silent
from lungsound.prediction.tape import Tape
from lungsound.tasks.detection.frames import LOGIT, Frames
from lungsound.tasks.detection.labels import labels_of
from lungsound.tasks.detection.rules import Rules

SILENT_SECONDS = 1  # the stretches in which silence is judged


@dataclass(frozen=True)
class Detected:
    frames: Frames
    rules: Rules

    def silence(self, tape: Tape) -> None:
        """Silent frames get no label, and hold no event."""
        count = max(1, round(self.frames.seconds / SILENT_SECONDS))
        for start, end in itertools.pairwise(np.linspace(0, self.frames.seconds, count + 1)):
            if is_silent(tape.read(round(start * tape.rate), round(end * tape.rate)), tape):
                stop = None if end == self.frames.seconds else self.frames.within(start, end).stop
                self.frames.values[self.frames.within(start, end).start : stop, :, LOGIT] = -np.inf

    def of_frames(self) -> Answers:
        """A frame's label is that of the events which cover it."""
        sounds = np.zeros((len(self.frames.values), len(EVENTS)))
        for start, end, _, sound in self.frames.events(self.rules).tolist():
            sounds[self.frames.within(start, end), int(sound)] = 1
        answers = Answers(self.frames.spans, labels_of(sounds)[0], self.frames.curves(self.rules))
        return answers.without(np.isinf(self.frames.values[:, 0, LOGIT]))

    def of_events(self) -> Answers:
        """With each sound's highest probability within the event."""
        found, curves = self.frames.events(self.rules), self.frames.curves(self.rules)
        peaks = [curves[self.frames.within(*span)].max(axis=0) for span in found[:, :2].tolist()]
        labels = np.array([SOUNDS.index(EVENTS[int(sound)]) for sound in found[:, 3]], dtype=int)
        return Answers(found[:, :2], labels, np.array(peaks).reshape(-1, len(EVENTS)))

    def of_cycles(self, spans: np.ndarray) -> Answers:
        answers = Answers(spans, *labels_of(self.frames.of_cycles(spans, self.rules)))
        return answers.without(np.isinf(self.frames.pooled(spans)[:, 0]))
