"""What a Dask worker does with a job: start it as a process, and pass on what it prints.

A process has its own random generators, threads, GPU and memory, and can be stopped. This module
is sent to the workers whole, so it imports nothing of lungsound.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterable
from pathlib import Path

from distributed import Worker, get_worker

_ERROR_MARK = "error: "


def run_python(
    key: str,
    arguments: list[str],
    folder: str,
    topic: str,
) -> tuple[str, int, str]:
    """The worker's address, the exit status (negative after a signal) and the error message."""
    worker = get_worker()
    for needed in (folder, arguments[0]):
        if not Path(needed).exists():
            return worker.address, 1, f"{needed} must be on a disk that the workers share."
    message: list[str] = []
    with subprocess.Popen(
        [sys.executable, "-P", "-u", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        relay = threading.Thread(target=_relay, args=(process.stdout, worker, topic, message))
        relay.start()
        while relay.is_alive():
            relay.join(timeout=0.5)
            # Dask cannot stop a task: it only notes that nobody wants the result any more.
            state = worker.state.tasks.get(key)
            if not state or state.state == "cancelled" or worker.status.name.startswith("clos"):
                process.kill()
    return worker.address, process.returncode, "\n".join(message).removeprefix(_ERROR_MARK)


def _relay(lines: Iterable[str], worker: Worker, topic: str, message: list[str]) -> None:
    for line in lines:
        if message or line.startswith(_ERROR_MARK):
            message.append(line.rstrip())
        else:
            worker.log_event(topic, line.rstrip())
