"""Writes tests/stored/sed_eval.json: random events, and the scores that sed_eval gives them.

Run it in an environment of its own, after `pip install sed_eval==0.2.1 "setuptools<81"`.
"""

import json
from pathlib import Path

import numpy as np
from sed_eval.sound_event import EventBasedMetrics, SegmentBasedMetrics

SOUNDS = ["crackle", "wheeze"]
CASES, RECORDINGS = 12, 3
Recording = dict[str, list[list[float | str]]]


def recording(rng: np.random.Generator) -> Recording:
    """Rows of start, end and sound. Short events near each other make the matching ambiguous."""
    sides: Recording = {"marked": [], "found": []}
    for sound in SOUNDS:
        edges = rng.exponential(rng.choice([0.08, 0.6, 2.5]), 2 * rng.integers(1, 5)).cumsum()
        moved = np.sort(np.abs(edges + rng.normal(0, 0.15, len(edges))))
        moved = moved[2 * rng.integers(2) :]
        for rows, times in zip(sides.values(), (edges, moved), strict=True):
            rows += [[*pair, sound] for pair in times.round(4).reshape(-1, 2).tolist()]
    return sides


def scores(recordings: list[Recording]) -> dict[str, float]:
    by_event = EventBasedMetrics(SOUNDS, t_collar=0.2, percentage_of_length=0.1)
    by_segment = SegmentBasedMetrics(SOUNDS, time_resolution=1.0)
    for own in recordings:
        sides = [
            [{"filename": "a", "onset": a, "offset": b, "event_label": name} for a, b, name in rows]
            for rows in own.values()
        ]
        by_event.evaluate(*sides)
        by_segment.evaluate(*sides)
    events, segments = (own.results_class_wise_metrics() for own in (by_event, by_segment))
    return {
        f"{name}_{sound}": 100 * results[sound][kind][kind]
        for sound in SOUNDS
        for name, results, kind in (
            ("event_f1", events, "f_measure"),
            ("error_rate", events, "error_rate"),
            ("segment_f1", segments, "f_measure"),
        )
    }


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    cases = [[recording(rng) for _ in range(RECORDINGS)] for _ in range(CASES)]
    lines = [json.dumps({"recordings": own, "scores": scores(own)}) for own in cases]
    path = Path(__file__).parents[1] / "tests" / "stored" / "sed_eval.json"
    path.write_text("[\n" + ",\n".join(lines) + "\n]\n")
