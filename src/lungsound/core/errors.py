"""Faults that the user can mend, and how a command reports them."""

import errno
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

MOST_FAULTS_SHOWN = 200
INTERRUPTED = 130  # the exit status that shells give to Ctrl-C


class InputError(Exception):
    """Bad input. The message names the cause and the remedy, and is shown without a traceback."""


class PredictionWarning(UserWarning):
    """A reason to doubt a prediction, as `lungsound predict` would print it."""


def raise_if_any(faults: Sequence[str], remedy: str = "") -> None:
    """Report all of an input's faults at once, so that one round of mending is enough."""
    if not faults:
        return
    lines = list(faults[:MOST_FAULTS_SHOWN])
    if len(faults) > MOST_FAULTS_SHOWN:
        lines.append(f"... and {len(faults) - MOST_FAULTS_SHOWN} more")
    raise InputError("\n  ".join([*lines, remedy] if remedy else lines))


def listed(values: Sequence[object], most: int = 10) -> str:
    """For a message: the first few, and how many more there are."""
    shown = ", ".join(map(str, values[:most]))
    return shown if len(values) <= most else f"{shown} and {len(values) - most} more"


def printable(text: str) -> str:
    """A name with its control characters and undecodable bytes spelt out."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", lambda c: ascii(c[0])[1:-1], text)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


@contextmanager
def reported_without_traceback() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = ". Make room on the project's disk, and run the same command." if is_full else ""
        sys.exit(f"error: {error}{remedy}")
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
