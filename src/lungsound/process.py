"""How a stage's or a job's process begins and ends."""

import importlib
import io
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from lungsound.errors import InputError, raise_if_any, reported_without_traceback

_SOURCES_AT_START = {path: path.read_bytes() for path in Path(__file__).parent.rglob("[!.]*.py")}


@contextmanager
def entered(module: str, ends_with_parent: bool) -> Iterator[ModuleType]:
    """Import the module that does the work, and report its faults without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True, errors="replace")  # logs keep up with the run
    with reported_without_traceback():
        try:
            if ends_with_parent:
                _exit_with_parent()
            loaded = importlib.import_module(module)
        except ModuleNotFoundError as error:
            raise InputError(
                f"{sys.executable} lacks {error.name}. Activate the project's environment "
                "(source .venv/bin/activate), which `make setup` creates."
            ) from None
        # Or one version's results would be kept under the other's fingerprint.
        raise_if_any([f"{path} changed as it was loaded. Run again." for path in edited_sources()])
        yield loaded


def edited_sources() -> list[Path]:
    """The project's loaded modules whose files are no longer what they were at the start."""
    ours = [module for name, module in list(sys.modules.items()) if name.startswith("lungsound.")]
    paths = [Path(module.__file__) for module in ours if module.__file__]
    return [p for p in paths if not p.is_file() or p.read_bytes() != _SOURCES_AT_START.get(p)]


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
