"""Runs jobs on this machine: in this process, or side by side in processes of their own."""

import os
import queue
import signal
import subprocess
import sys
import threading
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Protocol

from lungsound.core.errors import INTERRUPTED, InputError, warn
from lungsound.pipeline.train.executors import child
from lungsound.pipeline.train.memory import REMEDY

ERROR_MARK = "error: "
MOST_KILLS = 3
_STOPPED_FROM_OUTSIDE = (INTERRUPTED, -1, -2, -9, -15)  # Ctrl-C, and signals HUP, INT, KILL, TERM
Work = Callable[[str], None]  # a module's own function, so that another process can import it


class Executor(Protocol):
    threads: int | None  # a job's share of the cores, or None to leave it to the job

    def run(self, work: Work, jobs: Mapping[str, str]) -> None:
        """Call `work` on each job, and stop at the first that fails. The keys are their titles.

        A job may be started again after a kill, so `work` must resume or repeat harmlessly.
        It answers through files, in the current folder.
        """


class InProcess:
    threads: int | None = None

    def run(self, work: Work, jobs: Mapping[str, str]) -> None:
        for job in jobs.values():
            work(job)


def must_restart(title: str, status: int, message: str, kills: Counter[str]) -> bool:
    """Of a job that has ended. It raises unless that was by success or a kill."""
    if status in _STOPPED_FROM_OUTSIDE:
        kills[title] += 1
        if kills[title] == MOST_KILLS:
            raise killed_too_often(title)
        warn(f"{title} was killed, and starts again from its last checkpoint")
        return True
    if status:
        ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        raise InputError(message or f"{title} failed ({ending}); its output is above.")
    return False


def killed_too_often(title: str) -> InputError:
    return InputError(
        f"{title} was killed again and again. If a time limit did that, run the same command to "
        f"resume. Otherwise it lacked memory. {REMEDY}"
    )


class OnThisMachine:
    """A worker for each environment. A process pool would end all jobs if one was killed."""

    def __init__(self, environments: Sequence[dict[str, str]], threads: int) -> None:
        self.threads: int | None = threads
        self._workers, self._free = len(environments), queue.SimpleQueue[dict[str, str]]()
        for environment in environments:
            self._free.put(environment)
        self._processes: list[subprocess.Popen[str]] = []
        self._lock, self._is_stopping = threading.Lock(), False

    def run(self, work: Work, jobs: Mapping[str, str]) -> None:
        print(f"{self._workers} workers on this machine")
        with ThreadPoolExecutor(self._workers) as pool:
            try:
                futures = [pool.submit(self._to_its_end, work, *job) for job in jobs.items()]
                for future in as_completed(futures):
                    future.result()
            finally:
                with self._lock:
                    self._is_stopping = True
                for process in self._processes:
                    process.kill()

    def _to_its_end(self, work: Work, title: str, job: str) -> None:
        environment, kills = self._free.get(), Counter[str]()
        command = [sys.executable, "-P", "-u", child.__file__, work.__module__, work.__name__, job]
        try:
            while ending := self._once(command, environment):
                if not must_restart(title, *ending, kills):
                    return
        finally:
            self._free.put(environment)

    def _once(self, command: list[str], environment: dict[str, str]) -> tuple[int, str] | None:
        """The exit status and the error message, unless the run is stopping."""
        with self._lock:
            if self._is_stopping:
                return None
            process = subprocess.Popen(
                command,
                env=os.environ | environment | {"PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
            )
            self._processes.append(process)
        message: list[str] = []
        with process:
            for line in process.stdout or ():
                if message or line.startswith(ERROR_MARK):
                    message.append(line)
                else:
                    print(line, end="", flush=True)
        ending = process.returncode, "".join(message).strip().removeprefix(ERROR_MARK)
        return None if self._is_stopping else ending
