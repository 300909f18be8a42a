"""Progress bars with time left."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(description: str, total: int | None, **options: Any) -> tqdm:
    """A live bar on a terminal; in a log, one update every half minute."""
    interval = 0.2 if sys.stderr.isatty() else 30
    return tqdm(
        desc=description,
        total=total,
        mininterval=interval,
        maxinterval=max(interval, 10),
        delay=interval,
        smoothing=0.02,
        leave=False,
        dynamic_ncols=True,
        **options,
    )
