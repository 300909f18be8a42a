"""How a stage's or a job's process begins and ends."""

import importlib
import io
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from lungsound.errors import InputError, reported_without_traceback


@contextmanager
def entered(module: str) -> Iterator[ModuleType]:
    """Import the module that does the work, and report its faults without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True, errors="replace")  # logs keep up with the run
    with reported_without_traceback():
        try:
            loaded = importlib.import_module(module)
        except ModuleNotFoundError as error:
            raise InputError(
                f"{sys.executable} lacks {error.name}. Activate the project's environment "
                "(source .venv/bin/activate), which `make setup` creates."
            ) from None
        yield loaded


def exit_with_parent() -> None:
    """An orphan would go on to write over the outputs of the run that replaces its own."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
