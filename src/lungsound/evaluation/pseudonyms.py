"""Stand-ins for a user's own patients and recordings, in the files that git tracks."""

import pandas as pd


def with_pseudonyms(table: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """They are numbered as they come among all `items`."""
    return table.assign(
        **{
            column: table[column].map(
                {name: f"{column} #{n}" for n, name in enumerate(items[column].unique(), 1)}
            )
            for column in ("patient", "recording")
        }
    )
