"""Fits a detector's rules to its answers for marked recordings, and calibrates them."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from lungsound.core.errors import InputError
from lungsound.core.vocabulary import DETECTION, EVENTS
from lungsound.tasks.detection.frames import Frames
from lungsound.tasks.detection.marks import Marks
from lungsound.tasks.detection.rules import Rule, Rules
from lungsound.tasks.detection.scores import in_collars, overlapping
from lungsound.tasks.pooling import Judge

SMOOTHINGS = (0.1, 0.05, 0.2)  # of equally good settings, the first is taken
EDGE_SHARES = (None, 0.5, 0.75)
LEAST_THRESHOLD = 0.02
# A network is surer of the events that it learnt from, so new patients need a lower threshold.
LEARNT_DISCOUNT = 0.8
LEAST_KEPT = 0.8  # of F1 under that discount, which would flood a network that learnt little
_SHIFTS = np.linspace(-6, 6, 97)  # of a threshold's logit


def fit_rules(
    heard: Sequence[Frames],
    marks: Sequence[Marks],
    start: Rules,
    knows_edges: bool = True,
    are_learnt: bool = False,
) -> Rules:
    """A sound with exact marks gets the rule with the best F1, and one with weak marks the
    threshold with the best AS on whole recordings. What the marks cannot decide stays as it is.
    """
    rules = dict(start)
    timed = [pair for pair in zip(heard, marks, strict=True) if pair[1].is_timed]
    has_events = [any(len(marked.events(n)) for _, marked in timed) for n in range(len(EVENTS))]
    for n, name in enumerate(EVENTS):
        if has_events[n]:
            shares, discount = EDGE_SHARES[not knows_edges :], LEARNT_DISCOUNT if are_learnt else 1
            rules[name] = _for_events(timed, n, rules[name], shares, discount)
    peaks = np.array([logit(frames.curves(rules).max(axis=0).clip(0, 1)) for frames in heard])
    pooled = [frames.pooled(marked.spans) for frames, marked in zip(heard, marks, strict=True)]
    of_wholes, of_cycles = (
        _for_labels(logits, labels, np.array([getattr(rules[name], key) for name in EVENTS]))
        for key, logits, labels in (
            ("threshold", peaks, [mark.together() for mark in marks]),
            ("cycle_threshold", np.concatenate(pooled), marks),
        )
    )
    return {
        name: rules[name].model_copy(
            update={"cycle_threshold": of_cycles[n]}
            | ({} if has_events[n] else {"threshold": of_wholes[n]})
        )
        for n, name in enumerate(EVENTS)
    }


def stricter_rules(rules: Rules, normal_weight: float) -> Rules:
    """With the odds of each threshold multiplied by it."""
    keys, stricter = ("threshold", "cycle_threshold"), {}
    for name, rule in rules.items():
        moved = _thresholds(logit([getattr(rule, key) for key in keys]) + np.log(normal_weight))
        stricter[name] = rule.model_copy(update=dict(zip(keys, moved, strict=True)))
    return stricter


def _thresholds(logits: np.ndarray) -> list[float]:
    """Rounded, but never to 0 or 1, which a `Rule` refuses."""
    return expit(logits).round(6).clip(1e-6, 1 - 1e-6).tolist()


def _for_events(
    timed: Sequence[tuple[Frames, Marks]],
    sound: int,
    start: Rule,
    shares: Sequence[float | None],
    discount: float,
) -> Rule:
    """By the mean of event F1 and F1 by overlap, which is steadier than either."""
    marked = [marks.events(sound) for _, marks in timed]
    best, most = start, 0.0
    for smoothing, share in itertools.product(SMOOTHINGS, shares):
        shape = {"smoothing": smoothing, "edge_share": share}
        rule = start.model_copy(update=shape | {"threshold": LEAST_THRESHOLD})
        found = [frames.events_of(sound, rule) for frames, _ in timed]
        peaks = np.concatenate([events[:, 2] for events in found])
        order = np.argsort(-peaks, kind="stable")
        hits = np.concatenate(list(map(_hits, marked, found)))[order].cumsum()
        merits = hits / (np.arange(1, len(hits) + 1) + sum(map(len, marked)))
        if merits.max(initial=0) > most:
            most, levels = merits.max(), np.append(peaks[order], LEAST_THRESHOLD)
            threshold = float(levels[merits.argmax() :][:2].mean().clip(max=0.9999))
            if merits[(peaks >= discount * threshold).sum() - 1] >= LEAST_KEPT * most:
                threshold *= discount
            best = rule.model_copy(update={"threshold": round(threshold, 4)})
    return best


def _hits(marked: np.ndarray, found: np.ndarray) -> np.ndarray:
    """For each found event, under how many of the two criteria it is a mark's strongest answer."""
    hits = np.zeros(len(found))
    for criterion in (in_collars, overlapping) if len(marked) and len(found) else ():
        rows, columns = criterion(marked, found[:, :2])
        order = np.argsort(-found[columns, 2], kind="stable")
        hits[np.unique(columns[order][np.unique(rows[order], return_index=True)[1]])] += 1
    return hits


def _for_labels(logits: np.ndarray, marks: Sequence[Marks], start: np.ndarray) -> list[float]:
    """The pair of thresholds with the best AS. Of equally good pairs, the nearest to `start`."""
    sounds = np.concatenate([mark.sounds for mark in marks])
    is_vague, is_normal = np.concatenate([mark.is_vague for mark in marks]), ~sounds.any(axis=1)
    if is_normal.all() or not is_normal.any():
        return start.tolist()
    shifts = _SHIFTS[:, None] * sounds.any(axis=0)
    levels = logit(start) + shifts
    # A vague mark is right unless neither sound is heard, so its misses are taken off.
    agrees = (logits >= levels[:, None]) == (sounds & ~is_vague[:, None])
    worth = np.where(is_normal, 1 / is_normal.sum(), np.where(is_vague, -1, 1) / (~is_normal).sum())
    merits = (agrees[..., 0] * worth) @ agrees[..., 1].T
    merits -= 1e-9 * np.add.outer(*np.square(shifts).T)
    best = np.unravel_index(merits.argmax(), merits.shape)
    return _thresholds(levels[best, range(len(EVENTS))])


LEAST_SLOPE = 0.05  # so that a network which has learnt nothing keeps its order of peaks
_LEAST = 1e-9


def which_are_abnormal(marks: Sequence[Marks]) -> np.ndarray:
    """Of the validation recordings, which must be of both kinds."""
    is_abnormal = np.array([mark.sounds.any() for mark in marks])
    if len(set(is_abnormal)) < 2:
        raise InputError(
            "decision.calibrate needs normal and abnormal recordings among the validation "
            "patients. Raise split.validation, or set decision.calibrate=false."
        )
    return is_abnormal


def calibrated_rules(
    heard: Sequence[Frames], marks: Sequence[Marks], rules: Rules, normal_weight: float
) -> Rules:
    """Normal and abnormal recordings weigh alike. The sounds keep their thresholds' balance."""
    from sklearn.linear_model import LogisticRegression  # slow to import

    is_abnormal = which_are_abnormal(marks)
    judge = Judge(DETECTION)
    stretches = (judge.of_peaks(frames.of_stretches(rules)) for frames in heard)
    wholes = [judge.together(parts, np.ones(len(parts))).p_abnormal for parts in stretches]
    peaks = logit(np.clip(wholes, _LEAST, 1 - _LEAST))
    line = LogisticRegression(class_weight="balanced").fit(peaks[:, None], is_abnormal)
    slope = max(float(line.coef_[0, 0]), LEAST_SLOPE)
    shift = float(line.intercept_[0] - np.log(normal_weight))
    return {
        name: rules[name].model_copy(
            update={
                "slope": round(slope * rules[name].slope, 6),
                "shift": round(
                    slope * (rules[name].shift - float(logit(rules[name].threshold))) + shift, 6
                ),
                "threshold": 0.5,
            }
        )
        for name in EVENTS
    }
