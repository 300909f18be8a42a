"""One answer for a whole channel, or for all of a patient's."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import NOT_JUDGED, Task
from lungsound.inference.breaths import Breaths
from lungsound.inference.decoder import ChannelAnswer
from lungsound.tasks.pooling import Judge, Verdict


@dataclass(frozen=True)
class Summary:
    seconds: float = np.nan
    usable_seconds: float = 0
    reason: str | None = None  # for the most of what is not usable
    verdict: Verdict | None = None  # None where too little is usable
    events: np.ndarray | None = None  # (2, event classes): their number, and their seconds
    heard: str = NOT_JUDGED
    breath_rate: float = np.nan  # a minute
    breaths: np.ndarray | None = None  # where they are sure: all, and those with each event class


class Summariser:
    """`task` has the classes of the rows, whose probabilities are of the `columns`."""

    def __init__(self, task: Task, columns: Sequence[str], counts_breaths: bool) -> None:
        self._counts_breaths = counts_breaths
        self._task, self._judge = task, Judge(task)
        self._event_classes = [name for name in columns if name != task.normal]

    def of_channel(
        self, seconds: float, answer: ChannelAnswer, events: pd.DataFrame, breaths: Breaths | None
    ) -> Summary:
        summary = Summary(seconds, answer.usable_seconds, answer.reason)
        if not answer.verdict:
            return summary
        found = (events["end"] - events["start"]).groupby(events["predicted"]).agg(["size", "sum"])
        tally = found.reindex(self._event_classes, fill_value=0).to_numpy(float).T
        noun = f" {answer.part_noun}" if len(answer.parts) > 1 else None
        heard = self._judge.in_words(answer.verdict, answer.parts, noun)
        summary = replace(summary, verdict=answer.verdict, events=tally, heard=heard)
        if not (breaths and breaths.is_sure):
            return summary
        spans, labels = events[["start", "end"]].to_numpy(), events["predicted"].to_numpy()
        holding = (breaths.count_holding(spans[labels == name]) for name in self._event_classes)
        counts = np.array([len(breaths.spans), *holding])
        return replace(summary, breath_rate=60 / breaths.period, breaths=counts)

    def of_patient(self, channels: Sequence[Summary]) -> Summary:
        """Each channel that has an answer has the same say."""
        lost = defaultdict[str, float](float)
        for channel in channels:
            if channel.reason:  # a file that could not be read outranks all others
                seconds = channel.seconds - channel.usable_seconds
                lost[channel.reason] += np.inf if np.isnan(seconds) else seconds
        judged = [channel for channel in channels if channel.verdict]
        summary = Summary(
            pd.Series([channel.seconds for channel in channels]).sum(min_count=1),
            sum(channel.usable_seconds for channel in judged),
            max(lost, key=lost.__getitem__, default=None),
        )
        if not (parts := [channel.verdict for channel in judged if channel.verdict]):
            return summary
        verdict = self._judge.together(parts, np.ones(len(parts)))
        heard = self._judge.in_words(verdict, parts, "")
        if unjudged := len(channels) - len(judged):
            heard += f"; {unjudged} more {NOT_JUDGED}"
        events = np.sum([np.asarray(channel.events) for channel in judged], axis=0)
        summary = replace(summary, verdict=verdict, events=events, heard=heard)
        if not (counted := [channel for channel in judged if channel.breaths is not None]):
            return summary
        rate = float(np.median([channel.breath_rate for channel in counted]))
        breaths = np.sum([np.asarray(channel.breaths) for channel in counted], axis=0)
        return replace(summary, breath_rate=rate, breaths=breaths)

    def row(self, summary: Summary, **before_reason: Any) -> dict[str, Any]:
        """What was not judged has blanks, since a count of 0 would say that nothing is there."""
        verdict, events = summary.verdict, summary.events
        row = {
            "seconds": round(float(summary.seconds), 3),
            "usable_seconds": round(float(min(summary.usable_seconds, summary.seconds)), 3),
            "predicted": verdict.predicted if verdict else None,
            "p_abnormal": round(float(verdict.p_abnormal), 6) if verdict else np.nan,
        }
        for n, name in enumerate(self._event_classes):
            count, length = (np.nan, np.nan) if events is None else events[:, n]
            share = length / (summary.usable_seconds or np.nan)
            values = {"events": count, "seconds": round(length, 3), "share": round(share, 6)}
            row |= {column_of(name, kind): value for kind, value in values.items()}
        if self._counts_breaths:
            blanks = np.full(1 + len(self._event_classes), np.nan)
            whole, *holding = blanks if summary.breaths is None else summary.breaths
            row |= {"breaths": whole, "breath_rate": round(summary.breath_rate, 1)}
            for name, count in zip(self._event_classes, holding, strict=True):
                row[column_of(name, "breath_share")] = round(count / whole, 6)
        return row | before_reason | {"reason": summary.reason}

    def is_abnormal(self, summary: Summary) -> bool:
        return bool(summary.verdict and summary.verdict.predicted in self._task.abnormal)


def column_of(sound: str, kind: str) -> str:
    """A class of a user's own may be called usable."""
    return f"{'class_' if sound == 'usable' else ''}{sound}_{kind}"
