"""Which cases a page holds, when it cannot hold them all."""

import numpy as np
import pandas as pd

EXAMPLES, WORST_PATIENTS = 2, 15


def by_priority(cases: pd.DataFrame) -> pd.Index:
    """Mistakes and suspects take turns with examples of each cell, device and troubled patient, so
    that no filter that a user is likely to try comes up empty.
    """
    mistakes = cases[cases["is_mistake"]]
    worst = mistakes["patient"].value_counts().index[:WORST_PATIENTS]
    ordered = pd.concat([mistakes, cases[~cases["is_mistake"]].iloc[::-1]])  # clear right ones
    groups = (
        ordered.groupby(["label", "predicted"]),
        mistakes.groupby("device"),
        mistakes[mistakes["patient"].isin(worst)].groupby("patient"),
    )
    turns = pd.concat([group.cumcount() for group in groups]).sort_values(kind="stable")
    queues = (
        mistakes.index,
        cases[cases["suspect"] > 0].sort_values("suspect").index,
        turns.index[turns < EXAMPLES].unique(),
    )
    places = pd.concat([pd.Series(np.arange(len(queue)), queue) for queue in queues])
    return places.sort_values(kind="stable").index.append(cases.index).unique()
