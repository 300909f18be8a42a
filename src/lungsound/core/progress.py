"""Progress bars with time left."""

import sys
from typing import Any

from tqdm import tqdm

LOG_INTERVAL_SECONDS = 30


def progress_bar(description: str, total: int | None, **options: Any) -> tqdm:
    """A live bar on a terminal; in a log, one plain line every half minute."""
    bar, interval = (tqdm, 0.2) if sys.stderr.isatty() else (_LogLines, LOG_INTERVAL_SECONDS)
    return bar(
        desc=description,
        total=total,
        mininterval=interval,
        delay=interval,
        miniters=1,
        smoothing=0.02,
        leave=False,
        dynamic_ncols=True,
        **options,
    )


class _LogLines(tqdm):
    """Never redraws, since a log cannot."""

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        if msg is None:
            print(self, file=sys.stderr, flush=True)
        return False

    def write(self, line: str) -> None:
        print(line)
