"""One answer for a whole channel, or for all of a patient's."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.task import Task
from lungsound.core.vocabulary import EVENTS, SOUNDS
from lungsound.prediction.quality import is_too_little

THRESHOLD = 0.5


@dataclass(frozen=True)
class Summary:
    seconds: float
    usable_seconds: float
    counts: np.ndarray  # (sounds,) events
    lengths: np.ndarray  # (sounds,) their seconds
    predicted: str | None = None  # None where too little is usable
    p_abnormal: float = np.nan
    probabilities: np.ndarray | None = None  # (classes,), or a detector's (EVENTS,)
    reason: str | None = None  # for the most of what is not usable


class Summariser:
    """`task` has the classes of the rows. Those of a detector's frames are EVENTS."""

    def __init__(self, task: Task, has_frames: bool, threshold: float | None) -> None:
        self._task, self._has_frames, self._threshold = task, has_frames, threshold or THRESHOLD
        self._classes = EVENTS if has_frames else task.classes
        self._is_abnormal = np.isin(self._classes, EVENTS if has_frames else task.abnormal)
        self.sounds = [name for name in self._classes if name != task.normal]

    def of_channel(
        self,
        seconds: float,
        tiles: pd.DataFrame,
        events: pd.DataFrame,
        peaks: Mapping[str, float] | None,
    ) -> Summary:
        """`tiles` are rows that do not overlap, with their `reason`. `peaks` are a detector's."""
        spans, is_usable = tiles["end"] - tiles["start"], tiles["predicted"].notna()
        found = (events["end"] - events["start"]).groupby(events["predicted"])
        counts, lengths = (
            own.reindex(self.sounds, fill_value=0).to_numpy() for own in (found.size(), found.sum())
        )
        usable, lost = float(spans[is_usable].sum()), spans.groupby(tiles["reason"]).sum()
        reason = lost.idxmax() if len(lost) else None
        if is_too_little(usable, spans.sum()):
            return Summary(seconds, usable, counts, lengths, reason=reason or "no cycles")
        if peaks:
            each = np.array([peaks[name] for name in EVENTS])
            predicted, p_abnormal = SOUNDS[(counts > 0) @ np.array([1, 2])], each.max()
        else:
            rows = tiles.loc[is_usable, [f"p_{name}" for name in self._classes]]
            each = np.average(rows, axis=0, weights=spans[is_usable])
            p_abnormal, labels = each[self._is_abnormal].sum(), tiles["predicted"].dropna()
            predicted = labels.iloc[0] if labels.nunique() == 1 else self._label(p_abnormal, each)
        return Summary(seconds, usable, counts, lengths, predicted, p_abnormal, each, reason)

    def of_patient(self, own: Sequence[Summary]) -> Summary:
        """Each channel that has an answer has the same say."""
        seconds, usable, counts, lengths = (
            np.sum([getattr(one, name) for one in own], axis=0)
            for name in ("seconds", "usable_seconds", "counts", "lengths")
        )
        lost = defaultdict[str | None, float](float)
        for one in own:
            lost[one.reason] += (one.seconds - one.usable_seconds) * bool(one.reason)
        reason = max(filter(None, lost), key=lost.__getitem__, default=None)
        if not (answered := [one for one in own if one.predicted]):
            return Summary(seconds, usable, counts, lengths, reason=reason)
        p_abnormal = float(np.mean([one.p_abnormal for one in answered]))
        each = np.mean([np.asarray(one.probabilities) for one in answered], axis=0)
        labels = {one.predicted for one in answered}
        predicted = labels.pop() if len(labels) == 1 else self._label(p_abnormal, each)
        return Summary(seconds, usable, counts, lengths, predicted, p_abnormal, each, reason)

    def row(self, summary: Summary, **before_reason: Any) -> dict[str, Any]:
        row = {
            "seconds": round(float(summary.seconds), 3),
            "usable_seconds": round(float(min(summary.usable_seconds, summary.seconds)), 3),
            "predicted": summary.predicted,
            "p_abnormal": round(float(summary.p_abnormal), 6),
        }
        for name, count, length in zip(self.sounds, summary.counts, summary.lengths, strict=True):
            share = length / summary.usable_seconds if summary.predicted else np.nan
            values = {"events": int(count), "seconds": round(length, 3), "share": round(share, 6)}
            row |= {column_of(name, kind): value for kind, value in values.items()}
        return row | before_reason | {"reason": summary.reason}

    def is_abnormal(self, summary: Summary) -> bool:
        return summary.predicted not in (None, self._task.normal, *self._task.unscored)

    def _label(self, p_abnormal: float, each: np.ndarray) -> str:
        is_flagged = p_abnormal >= self._threshold
        if self._has_frames and not is_flagged:
            return SOUNDS[0]
        if self._has_frames and (each >= self._threshold).all():
            return SOUNDS[-1]
        return self._classes[np.where(self._is_abnormal == is_flagged, each, -1).argmax()]


def column_of(sound: str, kind: str) -> str:
    """A class of a user's own may be called usable."""
    return f"{'class_' * (sound == 'usable')}{sound}_{kind}"
