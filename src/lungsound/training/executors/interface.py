"""What every executor offers, and the one that needs nothing."""

from collections.abc import Callable, Mapping
from typing import Protocol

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
