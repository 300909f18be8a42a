"""Runs jobs side by side on this machine, each in a process of its own."""

import os
import queue
import subprocess
import sys
import threading
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from lungsound.training.executors import child
from lungsound.training.executors.interface import ERROR_MARK, Work, must_restart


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
