"""Settings for a message to name, as they would be typed after `dvc exp run`.

A message says what was found and which setting exists. It never fills in a guess, and so holds
none of a user's text.
"""

COLUMNS = """-S "data.columns=['label = HEADING', 'start (ms) = HEADING', 'split =']\""""
CHOOSING_COLUMNS = (
    f"data.columns chooses a column, gives its unit or does without it, as in {COLUMNS}"
)


def setting(key: str, value: str) -> str:
    """In double quotes, which every shell takes off."""
    return f"""-S "data.{key}='{value}'\""""
