"""An adapted model beside the one that it started from, on the same test items."""

from typing import Any

import pandas as pd

from lungsound.core.task import Task
from lungsound.core.vocabulary import ABNORMAL, NORMAL, meet
from lungsound.evaluation.difference import differences
from lungsound.tasks.renaming import in_classes
from lungsound.tasks.tallies import rounded

_SHOWN = ("se", "sp", "as", "auroc")


def before_and_after(
    before: pd.DataFrame, after: pd.DataFrame, source: Task, task: Task
) -> dict[str, Any]:
    """`before` is in the source's classes. It stands against each seed, since it has no noise."""
    meeting = meet(source, task)
    before = pd.concat(before.assign(seed=seed) for seed in after["seed"].unique())
    sides = [
        in_classes(before, meeting.task, meeting.of_data, meeting.of_model),
        in_classes(after, meeting.task, meeting.of_data, meeting.of_data),
    ]
    found = differences(sides[0], sides[1], meeting.task)
    shown = {name: found[name] for name in _SHOWN}
    if len(meeting.task.abnormal) > 1:
        two = meet(Task("", (NORMAL, ABNORMAL), NORMAL), meeting.task)
        first, second = (in_classes(side, two.task, two.of_data, two.of_data) for side in sides)
        shown["as_2class"] = differences(first, second, two.task)["as"]
    return {
        "classes": meeting.in_words,
        "scores": {
            name: {
                "before": rounded(own.first),
                "after": rounded(own.second),
                "gain": rounded(own.points),
                "interval_95": [rounded(own.low), rounded(own.high)],
            }
            for name, own in shown.items()
        },
    }


def gain_headline(adaptation: dict[str, Any]) -> dict[str, float]:
    average, area = (adaptation["scores"][name] for name in ("as", "auroc"))
    low, high = average["interval_95"]
    numbers = {
        "as_before": average["before"],
        "auroc_before": area["before"],
        "as_gain": average["gain"],
        "as_gain_low": low,
        "as_gain_high": high,
    }
    return {name: value for name, value in numbers.items() if value is not None}


def gain_verdict(adaptation: dict[str, Any]) -> str:
    own = adaptation["scores"]["as"]
    if None in own["interval_95"]:
        return "These test patients are too few, or change too alike, to say if adapting helps."
    low, high = own["interval_95"]
    verdict = "is not distinguishable from noise"
    if not low <= 0 <= high:
        verdict = "is a gain beyond noise" if low > 0 else "is a loss beyond noise"
    return (
        f"Adapting took AS from {own['before']:.1f} to {own['after']:.1f}. The change of "
        f"{own['gain']:+z.1f} points ({low:+z.1f} to {high:+z.1f}) {verdict}."
    )
