"""Which sounds to name for a whole, from the answers for its parts.

A recording's parts are its windows, cycles or stretches. A patient's are recordings.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lungsound.core.vocabulary import EVENTS, SOUNDS, Task, is_diagnosis, sound_of

THRESHOLD = 0.5
# Of the rules tried on training patients, the mean under this line had the best balance of found
# and flagged. The highest probability alone flags most normal patients who have many recordings.
CLEAR = 0.9
BOTH = SOUNDS[-1]


class Verdict(NamedTuple):
    predicted: str
    p_abnormal: float
    evidence: np.ndarray  # (sounds,) probabilities
    named: np.ndarray  # (sounds,) flags


class Judge:
    """A sound is an abnormal class. `both` is none of its own where the task has its two parts."""

    def __init__(self, task: Task) -> None:
        self._task, self._threshold = task, task.threshold or THRESHOLD
        self._is_diagnosis = is_diagnosis(task)
        self._kinds = {name: sound_of(name) for name in task.abnormal}
        has_all = sorted(map(str, self._kinds.values())) == sorted(SOUNDS[1:])
        splits = has_all and not self._is_diagnosis
        self.sounds = [name for name, kind in self._kinds.items() if not (splits and kind == BOTH)]
        self._holds = np.array(  # (classes, sounds)
            [
                [
                    name == sound or (splits and self._kinds.get(name) == BOTH)
                    for sound in self.sounds
                ]
                for name in task.classes
            ]
        )

    def of_items(self, labels: np.ndarray, probabilities: np.ndarray) -> list[Verdict]:
        """From class indices, which they keep, and probabilities (items, classes)."""
        evidence, abnormal = probabilities @ self._holds, probabilities @ self._holds.any(axis=1)
        if not self._is_diagnosis:  # the likeliest sound stands for any, as a detector's does
            evidence[range(len(evidence)), evidence.argmax(axis=1)] = abnormal
        named = self._holds[labels]
        named |= evidence >= max(CLEAR, self._threshold)
        return list(
            map(Verdict, np.array(self._task.classes)[labels].tolist(), abnormal, evidence, named)
        )

    def of_peaks(self, peaks: np.ndarray) -> list[Verdict]:
        """Of a detector's stretches."""
        return [self._verdict(peak.max(), peak, peak >= self._threshold) for peak in peaks]

    def together(self, parts: Sequence[Verdict], weights: np.ndarray) -> Verdict:
        """Parts of a class such as Poor Quality count only where there are no others."""
        labels, abnormal, evidence, named = map(np.array, zip(*parts, strict=True))
        if (counts := ~np.isin(labels, self._task.unscored)).any():
            abnormal, evidence, weights = abnormal[counts], evidence[counts], weights[counts]
        if self._is_diagnosis:
            p_abnormal = float(np.average(abnormal, 0, weights))
            whole = np.average(evidence, 0, weights)
            found = (whole == whole.max()) & (p_abnormal >= self._threshold)
        else:
            whole = _pooled_sounds(evidence, weights, is_heard := named.sum(axis=0) > 0)
            p_abnormal, found = whole.max(), (whole >= self._threshold) & is_heard
        if (labels == labels[0]).all() and (named == named[0]).all():
            return Verdict(parts[0].predicted, p_abnormal, whole, named[0])
        return self._verdict(p_abnormal, whole, found)

    def probabilities(self, verdict: Verdict) -> np.ndarray:
        """(classes,), in which the abnormal ones share `p_abnormal` by their evidence."""
        shares = self._holds @ verdict.evidence
        if (is_both := self._holds.sum(axis=1) > 1).any():
            both = verdict.evidence.min()
            shares = np.where(is_both, both, (shares - both).clip(0))
        shares *= verdict.p_abnormal / (shares.sum() or 1)
        rest = verdict.predicted if verdict.predicted in self._task.unscored else self._task.normal
        shares[self._task.classes.index(rest)] = 1 - verdict.p_abnormal
        return shares

    def in_words(self, whole: Verdict, parts: Sequence[Verdict], noun: str | None) -> str:
        """As in `wheeze in 2 of 12`. Without a `noun`, which may be empty, nothing is counted."""
        counts = np.sum([part.named for part in parts], axis=0)
        found = [
            ("" if whole.named[n] else "possible ")
            + self.sounds[n]
            + ("" if noun is None else f" in {counts[n]} of {len(parts)}{noun}")
            for n in np.lexsort((-counts, ~whole.named))
            if counts[n]
        ]
        nothing = whole.predicted if whole.predicted in self._task.unscored else "nothing abnormal"
        return "; ".join(found) or nothing + ("" if noun is None else f" in {len(parts)}{noun}")

    def _verdict(self, p_abnormal: float, evidence: np.ndarray, named: np.ndarray) -> Verdict:
        kinds = {self._kinds[self.sounds[n]] for n in np.flatnonzero(named)}
        both = [name for name, kind in self._kinds.items() if kind == BOTH]
        if not named.any():
            predicted = self._task.normal
        elif both and (BOTH in kinds or kinds >= set(EVENTS)):
            predicted = both[0]
        else:
            predicted = self.sounds[np.where(named, evidence, -1).argmax()]
        return Verdict(predicted, p_abnormal, evidence, named)


def _pooled(probabilities: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Over the first axis: the highest where that is clear, and else the mean."""
    highest = probabilities.max(axis=0)
    return np.where(highest >= CLEAR, highest, np.average(probabilities, 0, weights))


def _pooled_sounds(parts: np.ndarray, weights: np.ndarray, is_heard: np.ndarray) -> np.ndarray:
    """(sounds,) from (parts, sounds). In both, the highest is the probability of any sound.

    So a weak crackle in half of the parts and a weak wheeze in the others are not called normal.
    """
    sounds = _pooled(parts, weights)
    sounds[np.lexsort((sounds, is_heard))[-1]] = _pooled(parts.max(axis=1), weights)
    return sounds
