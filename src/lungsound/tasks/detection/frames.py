"""A detector's answers for one recording, and the events and labels that follow from them."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, logit

from lungsound.core.vocabulary import SOUNDS
from lungsound.tasks.detection.rules import Rule, Rules

# What the network gives for each frame and sound: a logit, and the seconds to the event's edges.
LOGIT, TO_START, TO_END = OUTPUTS = range(3)
LEAST_FREE_SHARE = 0.7  # of an event, beside stronger ones; with less, it is a part of those
STRETCH_SECONDS = 20  # the usual recording of a corpus, to whose peak the thresholds are fitted


@dataclass(frozen=True)
class Frames:
    values: np.ndarray  # (frames, kinds, OUTPUTS)
    step: float  # seconds
    seconds: float  # of the recording, which may end within the last frame
    unusable: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # frames, in order

    @property
    def spans(self) -> np.ndarray:
        edges = np.minimum(np.arange(len(self.values) + 1) * self.step, self.seconds).round(6)
        return np.column_stack([edges[:-1], edges[1:]])

    def within(self, start: float, end: float) -> slice:
        """The frames of a span, and at least one."""
        first = min(round(start / self.step), len(self.values) - 1)
        return slice(first, max(round(min(end, self.seconds) / self.step), first + 1))

    def smoothed(self, sound: int, rule: Rule) -> np.ndarray:
        probabilities = expit(self.values[:, sound, LOGIT].astype(float))
        curve = gaussian_filter1d(probabilities, rule.smoothing / self.step, mode="nearest")
        curve[self.unusable] = 0
        return curve

    def curves(self, rules: Rules) -> np.ndarray:
        """(frames, kinds) probabilities, smoothed and calibrated."""
        numbered = enumerate(rules.values())
        return np.column_stack([rule.calibrated(self.smoothed(n, rule)) for n, rule in numbered])

    def pooled(self, spans: np.ndarray) -> np.ndarray:
        """(spans, kinds) logits, as the log of the mean exponential, which training also uses."""
        heard = self.values[..., LOGIT].copy()
        heard[self.unusable] = -np.inf
        logits = [heard[self.within(*span)] for span in spans.tolist()]
        means = [np.logaddexp.reduce(logit) - math.log(len(logit)) for logit in logits]
        return np.array(means).reshape(-1, self.values.shape[1])

    def of_cycles(self, spans: np.ndarray, rules: Rules) -> np.ndarray:
        """(spans, kinds) probabilities, shifted so that the threshold is at a half."""
        return expit(self.pooled(spans) - logit([rule.cycle_threshold for rule in rules.values()]))

    def of_stretches(self, rules: Rules) -> np.ndarray:
        """(stretches, kinds) likewise, from the highest peak in each equal part of usable time."""
        curves = self.curves(rules).clip(0, 1)
        if len(self.unusable) < len(curves):
            curves = np.delete(curves, self.unusable, axis=0)
        count = max(1, round(len(curves) * self.step / STRETCH_SECONDS))
        peaks = [stretch.max(axis=0) for stretch in np.array_split(curves, count)]
        return expit(logit(peaks) - logit([rule.threshold for rule in rules.values()]))

    def events(self, rules: Rules) -> np.ndarray:
        """Rows of start, end, probability and the sound's index, in order of time."""
        by_kind = [self.events_of(n, rule) for n, rule in enumerate(rules.values())]
        sounds = np.repeat(np.arange(len(by_kind)), [len(events) for events in by_kind])
        found = np.column_stack([np.concatenate(by_kind), sounds])
        return found[np.argsort(found[:, 0], kind="stable")].round(6)

    def events_of(self, sound: int, rule: Rule) -> np.ndarray:
        """Rows of start, end and probability, which do not overlap.

        The strongest peak is taken first, so a higher threshold only leaves events out.
        """
        curve = self.smoothed(sound, rule)
        rise, shown = np.diff(curve, prepend=-1, append=-1), rule.calibrated(curve)
        peaks = np.flatnonzero((rise[:-1] > 0) & (rise[1:] <= 0) & (shown >= rule.threshold))
        walls = np.concatenate([[-1], self.unusable, [len(curve)]])
        found = [(-math.inf, 0.0, 0.0), (math.inf, math.inf, 0.0)]
        for peak in peaks[np.argsort(-curve[peaks], kind="stable")].tolist():
            place = bisect.bisect(found, (middle := (peak + 0.5) * self.step,))
            if (earliest := found[place - 1][1]) > middle:
                continue
            start, end = self._extent(curve, peak, sound, rule)
            before, after = walls[walls.searchsorted(peak) - 1 :][:2].tolist()
            start, end = max(start, (before + 1) * self.step), min(end, after * self.step)
            end = min(end, self.seconds)
            free = max(start, earliest), min(end, found[place][0])
            if free[1] - free[0] >= LEAST_FREE_SHARE * (end - start):
                found.insert(place, (*free, float(shown[peak])))
        return np.array(found[1:-1]).reshape(-1, 3)

    def _extent(self, curve: np.ndarray, peak: int, sound: int, rule: Rule) -> tuple[float, float]:
        """It always holds the peak's frame."""
        first, stop = peak, peak + 1
        if rule.edge_share:
            level = rule.edge_share * curve[peak]
            while first and curve[first - 1] >= level:
                first -= 1
            while stop < len(curve) and curve[stop] >= level:
                stop += 1
            return first * self.step, stop * self.step
        start, end = self._voted(curve, slice(first, stop), sound)
        start, end = self._voted(curve, self.within(start, end), sound)
        return min(start, first * self.step), max(end, stop * self.step)

    def _voted(self, curve: np.ndarray, voters: slice, sound: int) -> tuple[float, float]:
        """Where those frames put the edges. Each has the more say, the surer it is."""
        values, weights = self.values[voters, sound], np.square(curve[voters]) + 1e-12
        middles = (voters.start + np.arange(len(values)) + 0.5) * self.step
        start, end = (
            weights @ (middles - values[:, TO_START]),
            weights @ (middles + values[:, TO_END]),
        )
        return max(float(start / weights.sum()), 0), max(float(end / weights.sum()), 0)


def labels_of(sounds: np.ndarray, classes: Sequence[str] = SOUNDS) -> tuple[np.ndarray, np.ndarray]:
    """Class indices and probabilities, from `sounds` (items, EVENTS).

    `classes` are SOUNDS, or normal and abnormal. The two sounds are taken to be independent.
    """
    crackle, wheeze = sounds.T
    both, normal = crackle * wheeze, (1 - crackle) * (1 - wheeze)
    probabilities = np.column_stack([normal, crackle - both, wheeze - both, both])
    return within(classes, (sounds >= 0.5) @ np.array([1, 2]), probabilities)


def within(
    classes: Sequence[str], labels: np.ndarray, probabilities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From answers in SOUNDS."""
    if len(classes) == len(SOUNDS):
        return labels, probabilities
    return labels.clip(max=1), np.column_stack([probabilities[:, 0], 1 - probabilities[:, 0]])
