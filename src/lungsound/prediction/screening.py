"""Which stretches of a channel a model's screen turns away, and why."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from lungsound.models.screen import KINDS, Screen, breathing_of
from lungsound.prediction.quality import is_silent, is_too_little
from lungsound.prediction.tape import Tape

BREATHING, SILENCE = KINDS.index("breathing"), KINDS.index("silence")
LEAST_BREATHING = 0.1  # the probability under which a step is turned away
MARGIN_STEPS = 1  # beside those, where the other sound may begin or die away


@dataclass(frozen=True)
class Screening:
    kinds: np.ndarray  # (steps,) indices among KINDS. Step n is centred on n * step
    step: float  # seconds

    @classmethod
    def of(cls, tape: Tape, screen: Screen) -> "Screening":
        each = screen.probabilities(tape)
        is_other = maximum_filter1d(breathing_of(each) < LEAST_BREATHING, 2 * MARGIN_STEPS + 1)
        is_other |= is_too_little(tape.seconds * np.mean(~is_other), tape.seconds)
        kinds = np.full(len(each), BREATHING)
        for first, stop in runs_of(is_other):
            kinds[first:stop] = _likeliest_other(each[first:stop])
        for n in np.flatnonzero(is_other).tolist():
            start = max(min(n * screen.step, len(tape) - screen.step // 2) - screen.step // 2, 0)
            if is_silent(tape.read(start, start + screen.step), tape):
                kinds[n] = SILENCE
        return cls(kinds, screen.step / tape.rate)

    def turns_away(self, spans: np.ndarray) -> np.ndarray:
        """For spans (n, 2) in seconds: whether breathing is at most half of each."""
        counts = self._counts(spans)
        return 2 * counts[:, BREATHING] <= counts.sum(axis=1)

    def reasons(self, spans: np.ndarray) -> np.ndarray:
        """Each span's commonest other kind, or silence if it has none."""
        return np.array(KINDS, dtype=object)[SILENCE + self._counts(spans)[:, SILENCE:].argmax(1)]

    def _counts(self, spans: np.ndarray) -> np.ndarray:
        """(spans, KINDS): the steps from each one's start to its end."""
        steps = np.round(spans / self.step).astype(int).clip(0, len(self.kinds) - 1)
        sums = np.pad(np.eye(len(KINDS), dtype=int)[self.kinds], ((1, 0), (0, 0))).cumsum(axis=0)
        return sums[steps[:, 1] + 1] - sums[steps[:, 0]]


def runs_of(flags: np.ndarray) -> np.ndarray:
    """(runs, 2): the first index of each run of true values, and the one after its last."""
    return np.flatnonzero(np.diff(flags.astype(int), prepend=0, append=0)).reshape(-1, 2)


def _likeliest_other(each: np.ndarray) -> int:
    """Of a whole run. Whether a step is silent is measured, and not left to the screen."""
    return int(SILENCE + 1 + each[:, SILENCE + 1 :].sum(axis=0).argmax())
