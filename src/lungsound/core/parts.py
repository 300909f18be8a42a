"""Reads a split that has been made."""

import pandas as pd


def items_in(items: pd.DataFrame, splits: pd.DataFrame, fold: int, *roles: str) -> pd.DataFrame:
    """Those rows of `items`, index kept, that have one of `roles` in `fold`."""
    chosen = splits.loc[(splits["fold"] == fold) & splits["role"].isin(roles), "item"]
    return items[items["item"].isin(chosen)]


def on_two_sides(table: pd.DataFrame, column: str, side_column: str) -> list[str]:
    """The values of `column`, such as patients, whose rows are on more than one side."""
    sides = table.groupby(column)[side_column].nunique()
    return sorted(sides.index[sides > 1])


def patients_on_two_sides(splits: pd.DataFrame) -> list[str]:
    """Those who have two roles within one fold."""
    folds = splits.groupby("fold")
    return sorted({name for _, own in folds for name in on_two_sides(own, "patient", "role")})


def tested_folds(splits: pd.DataFrame) -> pd.DataFrame:
    """Without the fold that `model.keep: refit` adds."""
    return splits[splits["fold"].isin(splits.loc[splits["role"] == "test", "fold"])]
