"""Which stretches of a channel are not judged: silence, and what a model's screen turns away.

A model with a screen also turns away a recording that is too short or too coarse for an answer.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from lungsound.audio.conditioning import levelling_gain
from lungsound.audio.params import AudioParams
from lungsound.core.audio_store import Level, Track
from lungsound.inference.backend import Backend

KINDS = ("breathing", "silence", "noise", "hum", "tone", "speech", "music", "knocks")
HOP_SECONDS, HOPS_IN_A_STEP = 0.032, 16
# A deep voice resembles wheezy breathing, and is shared between these two kinds.
PITCHED = [KINDS.index("tone"), KINDS.index("speech")]
MOST_PITCHED, FADE = 0.55, 0.1  # breathing fades to nothing as their probability nears this


def step_samples(rate: int) -> int:
    return round(HOP_SECONDS * rate) * HOPS_IN_A_STEP


def breathing_of(probabilities: np.ndarray) -> np.ndarray:
    """From probabilities (steps, KINDS): that of breathing, unless a voice or tone is likely."""
    return probabilities[:, 0] * (
        (MOST_PITCHED - probabilities[:, PITCHED].sum(axis=1)) / FADE
    ).clip(0, 1)


BREATHING, SILENT = KINDS.index("breathing"), KINDS.index("silence")
TOO_SHORT, TOO_COARSE = "too short", "too coarse"
REASONS = (*KINDS, TOO_SHORT, TOO_COARSE)
BREATH_SECONDS = 2  # the least that a detector is trusted with
MOST_ROUNDING = 10 ** (-25 / 20)  # of the recording's level; more of it drowns crackles
SILENCE = 10 ** (-90 / 20)  # of full scale, in the model's band: one step of 16-bit audio
DROP_OUT = 10 ** (-30 / 20)  # of the recording's own level
SILENT_SHARE = 0.9  # of a stretch's frames; the rest may be the filter's ringing, or a click
FRAME_SECONDS = 0.025
LEAST_SECONDS = 0.1  # of a recording that gets a label at all
LEAST_USABLE_SHARE, ENOUGH_SECONDS = 1 / 3, 10
LEAST_BREATHING = 0.1  # the probability under which a step is turned away
MARGIN_STEPS = 1  # beside those, where the other sound may begin or die away
CHUNK_STEPS, CONTEXT_STEPS = 120, 12  # the context exceeds all that a step's answer depends on


@dataclass(frozen=True, eq=False)
class Gate:
    track: Track  # as the model hears it
    rms: float  # before it was levelled
    audio: AudioParams
    kinds: np.ndarray | None = None  # (steps,) among REASONS. Step n is centred on n steps' samples

    @classmethod
    def of(cls, track: Track, level: Level, backend: Backend) -> "Gate":
        gate, has_screen = (
            cls(track, level.rms, backend.blueprint.audio),
            backend.blueprint.has_screen,
        )
        if gate.seconds < (BREATH_SECONDS if has_screen else LEAST_SECONDS):
            return replace(gate, kinds=np.array([REASONS.index(TOO_SHORT)]))
        if not has_screen:
            return gate
        if level.rms > SILENCE and level.rounding > MOST_ROUNDING * level.rms:
            return replace(gate, kinds=np.array([REASONS.index(TOO_COARSE)]))
        probabilities = screened(track, backend.screen, gate.audio.rate)
        is_other = breathing_of(probabilities) < LEAST_BREATHING
        is_other = maximum_filter1d(is_other, 2 * MARGIN_STEPS + 1)
        is_other |= is_too_little(gate.seconds * np.mean(~is_other), gate.seconds)
        kinds, step = np.full(len(is_other), BREATHING), step_samples(gate.audio.rate)
        for first, stop in runs_of(is_other):  # silence is measured, and not left to the screen
            kinds[first:stop] = SILENT + 1 + probabilities[first:stop, SILENT + 1 :].sum(0).argmax()
        for n in np.flatnonzero(is_other).tolist():
            start = max(min(n * step, len(track) - step // 2) - step // 2, 0)
            if gate.is_silent(start, start + step):
                kinds[n] = SILENT
        return replace(gate, kinds=kinds)

    @property
    def seconds(self) -> float:
        return len(self.track) / self.audio.rate

    def is_silent(self, start: int, stop: int) -> bool:
        """Of those samples. The pauses of a faint recording are not, so volume has little say."""
        samples = self.track[start:stop] / levelling_gain(self.rms, self.audio)
        if not len(samples):
            return True
        floor = SILENCE if self.rms < SILENCE else min(SILENCE, DROP_OUT * self.rms)
        size = min(round(FRAME_SECONDS * self.audio.rate), len(samples))
        levels = samples[: len(samples) // size * size].reshape(-1, size).std(axis=1)
        return bool((levels < floor).mean() >= SILENT_SHARE)

    def turns_away(self, spans: np.ndarray) -> np.ndarray:
        """For spans (n, 2) in seconds: whether breathing is at most half of each."""
        counts = self._counts(spans)
        return 2 * counts[:, BREATHING] <= counts.sum(axis=1)

    def reasons(self, spans: np.ndarray) -> np.ndarray:
        """Each span's commonest other kind, or silence if it has none."""
        return np.array(REASONS, dtype=object)[SILENT + self._counts(spans)[:, SILENT:].argmax(1)]

    def _counts(self, spans: np.ndarray) -> np.ndarray:
        """(spans, REASONS): the steps from each one's start to its end."""
        kinds = np.array([BREATHING]) if self.kinds is None else self.kinds
        step = step_samples(self.audio.rate) / self.audio.rate
        steps = np.round(spans / step).astype(int).clip(0, len(kinds) - 1)
        sums = np.pad(np.eye(len(REASONS), dtype=int)[kinds], ((1, 0), (0, 0))).cumsum(axis=0)
        return sums[steps[:, 1] + 1] - sums[steps[:, 0]]


def screened(track: Track, screen: Callable[[np.ndarray], np.ndarray], rate: int) -> np.ndarray:
    """Probabilities (steps, KINDS). Chunks give the answers that the whole track would."""
    return in_chunks(track, screen, step_samples(rate), CHUNK_STEPS, CONTEXT_STEPS)


def in_chunks(
    track: Track, network: Callable[[np.ndarray], np.ndarray], step: int, size: int, context: int
) -> np.ndarray:
    """A network's row for every `step`th sample, `size` rows at a time, between `context` more."""
    answers = []
    for first in range(0, 1 + len(track) // step, size):
        before = min(first, context)
        stop = min((first + size + context) * step, len(track))
        wave = track[(first - before) * step : stop].astype(np.float32)
        answers.append(network(wave)[before : before + size])
    return np.concatenate(answers)


def reason_in_words(reason: str) -> str:
    """The screen can be wrong, and then hides the loudest sounds of all."""
    return f"may be {reason}" if reason in KINDS[SILENT + 1 :] else reason


def is_too_little(usable_seconds: float, seconds: float) -> bool:
    """For one answer about all of a recording."""
    return usable_seconds <= min(LEAST_USABLE_SHARE * seconds, ENOUGH_SECONDS)


def runs_of(flags: np.ndarray) -> np.ndarray:
    """(runs, 2): the first index of each run of true values, and the one after its last."""
    return np.flatnonzero(np.diff(flags.astype(int), prepend=0, append=0)).reshape(-1, 2)
