"""Sliding windows, and the timed events that their labels merge into."""

import numpy as np
import pandas as pd

STEP_SHARE = 0.75  # of a window
LEAST_WINDOW, LONGEST_WINDOW = 0.2, 120


def slide(seconds: float, window: float, step: float) -> np.ndarray:
    """(windows, 2) starts and ends. The last is moved back to end with the recording."""
    last = max(seconds - window, 0)
    # A margin, or a copy that is a few samples longer would get another window.
    starts = np.append(np.arange(0, last - step / 10, step), last if last > step / 10 else 0)
    spans = np.stack([starts, starts + window], axis=1)
    spans[-1, 1] = seconds
    return spans.round(6)


def tiled(rows: pd.DataFrame) -> pd.DataFrame:
    """One channel's windows, each cut back to the time for which it is the nearest."""
    tiles = tiles_of(rows[["start", "end"]].to_numpy())
    return rows.assign(start=tiles[:, 0], end=tiles[:, 1])


def tiles_of(windows: np.ndarray) -> np.ndarray:
    borders = ((windows[:-1, 1] + windows[1:, 0]) / 2).round(6)
    return np.column_stack([[windows[0, 0], *borders], [*borders, windows[-1, 1]]])


def merged(rows: pd.DataFrame) -> pd.DataFrame:
    """Neighbouring windows of one label as one row, with their mean probabilities."""
    labels = rows.filter(["predicted", "reason"]).fillna("")
    rules = {name: "mean" if name.startswith("p_") else "first" for name in rows} | {"end": "last"}
    is_first = (labels != labels.shift()).any(axis=1)
    events = tiled(rows).groupby(is_first.cumsum().to_numpy()).agg(rules)
    return events.round(6).reset_index(drop=True)


def with_gaps(events: pd.DataFrame, frames: pd.DataFrame) -> pd.DataFrame:
    """A detector's events, and a row for each run of its frames that has no label."""
    if frames["predicted"].notna().all():
        return events
    runs = merged(frames)
    both = pd.concat([events, runs[runs["predicted"].isna()]])
    return both.sort_values("start", kind="stable", ignore_index=True)
