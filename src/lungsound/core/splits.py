"""Reads a split that has been made, and finds what must not be parted by one."""

import numpy as np
import pandas as pd

from lungsound.core.items import is_own


def items_in(items: pd.DataFrame, splits: pd.DataFrame, fold: int, *roles: str) -> pd.DataFrame:
    """Those rows of `items`, index kept, that have one of `roles` in `fold`."""
    chosen = splits.loc[(splits["fold"] == fold) & splits["role"].isin(roles), "item"]
    return items[items["item"].isin(chosen)]


def on_two_sides(table: pd.DataFrame, column: str, side_column: str) -> list[str]:
    """The values of `column`, such as patients, whose rows are on more than one side."""
    sides = table.groupby(column)[side_column].nunique()
    return sorted(sides.index[sides > 1])


def in_two_roles(splits: pd.DataFrame, column: str) -> list[str]:
    """The values of `column` that have two roles within one fold."""
    folds = splits.groupby("fold")
    return sorted({name for _, rows in folds for name in on_two_sides(rows, column, "role")})


def patients_on_two_sides(splits: pd.DataFrame) -> list[str]:
    return in_two_roles(splits, "patient")


def tested_folds(splits: pd.DataFrame) -> pd.DataFrame:
    """Without the fold that `model.keep: refit` adds."""
    return splits[splits["fold"].isin(splits.loc[splits["role"] == "test", "fold"])]


def linked(names: pd.Series, links: pd.Series) -> pd.Series:
    """For each name, the least of those that shared links join it to. A blank joins none."""
    from scipy.sparse import coo_array, csgraph  # slow to import, and few stages need it

    (rows, distinct), (columns, shared) = pd.factorize(names, sort=True), pd.factorize(links)
    edges = rows[columns >= 0], len(distinct) + columns[columns >= 0]
    graph = coo_array((np.ones(len(edges[0])), edges), shape=(len(distinct) + len(shared),) * 2)
    groups = csgraph.connected_components(graph, directed=False)[1][: len(distinct)]
    _, firsts, places = np.unique(groups, return_index=True, return_inverse=True)
    return pd.Series(distinct[firsts[places][rows]], names.index)


def is_pooled_copy(items: pd.DataFrame) -> pd.Series:
    """Whether each is from `data.also`, and of a patient who has a copy of the main data."""
    is_main = is_own(items)
    is_copy = ~is_main & items["copy_group"].isin(items.loc[is_main, "copy_group"].dropna())
    return items["patient"].isin(items.loc[is_copy, "patient"])


def copied_test_recordings(splits: pd.DataFrame) -> set[str]:
    """Those with a copy in another part of their fold. It needs `recording, copy_group` too."""
    tracks = splits[["fold", "copy_group", "recording", "role"]].dropna().drop_duplicates()
    is_test = tracks["role"] == "test"
    pairs = tracks[is_test].merge(tracks[~is_test], on=["fold", "copy_group"], suffixes=("", "_2"))
    return set(pairs.loc[pairs["recording"] != pairs["recording_2"], "recording"])
