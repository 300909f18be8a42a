"""How a stage's or a job's process begins and ends."""

import atexit
import gc
import io
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from lungsound.core.errors import InputError, reported_without_traceback

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


@contextmanager
def entered(ends_with_parent: bool) -> Iterator[None]:
    """Faults within are reported without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True, errors="replace")  # logs keep up with the run
    # Importing torch makes millions of lasting objects. Python would search them for garbage over
    # and over, and once more at the exit.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")  # or its idle threads spin for 0.1 s
    with reported_without_traceback():
        try:
            if ends_with_parent:
                _exit_with_parent()
            yield
        except ModuleNotFoundError as error:
            raise InputError(
                f"{sys.executable} lacks {error.name}. Activate the project's environment "
                "(source .venv/bin/activate), which `make setup` creates."
            ) from None


def _exit_with_parent() -> None:
    """An orphan would go on to write over the outputs of the run that replaces its own."""
    import psutil

    watched = []
    for ancestor in psutil.Process().parents():
        watched.append(ancestor)
        # A shell or launcher may stand in between, and has this script in its own command.
        with suppress(psutil.Error):
            if sys.argv[0] in " ".join(ancestor.cmdline()):
                continue
        break

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            while all(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in watched):
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
