"""What every executor offers, and the one that needs nothing."""

import signal
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Protocol

from lungsound.core.errors import INTERRUPTED, InputError, warn
from lungsound.training.memory import REMEDY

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
