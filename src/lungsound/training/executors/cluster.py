"""Runs jobs on Dask: on workers started here, or on those of a scheduler that the user runs."""

import asyncio
import logging
import os
import signal
import time
import uuid
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path

import cloudpickle
from distributed import Client, Future, KilledWorker, LocalCluster, Security, rpc
from distributed.client import ClosedClientError

from lungsound.core.errors import INTERRUPTED, InputError, warn
from lungsound.training.executors import child, remote
from lungsound.training.executors.interface import Work
from lungsound.training.memory import REMEDY

CONNECT_SECONDS = 10
POLL_SECONDS = 1
MOST_KILLS = 3
_STOPPED_FROM_OUTSIDE = (INTERRUPTED, -1, -2, -9, -15)  # Ctrl-C, and signals HUP, INT, KILL, TERM
_LOOPBACK = "127.0.0.1"

# The task travels whole, so that no other copy of lungsound, or none, may be on the cluster.
cloudpickle.register_pickle_by_value(remote)


@contextmanager
def on_this_machine(environments: Sequence[dict[str, str]], threads: int) -> Iterator["OnDask"]:
    """A worker for each environment. They are threads, since each job is a process anyway."""
    with (
        _dask_logs_hidden(),
        LocalCluster(
            n_workers=len(environments),
            threads_per_worker=1,
            processes=False,
            memory_limit=0,
            host=_LOOPBACK,
            security=True,  # keys of this run's own keep the machine's other users out
            dashboard_address=f"{_LOOPBACK}:0",  # even without one, it would take port 8787
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        print(f"{len(environments)} Dask workers on this machine")
        yield OnDask(client, threads, dict(zip(cluster.workers, environments, strict=True)))


@contextmanager
def on_scheduler(address: str) -> Iterator["OnDask"]:
    with _dask_logs_hidden():
        try:
            # A client would wait for ever on a port that takes the call and says nothing.
            asyncio.run(asyncio.wait_for(_ask_scheduler(address), CONNECT_SECONDS))
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # another service's answer can raise nearly anything
            cause = "none in time" if isinstance(error, TimeoutError) else error.__cause__ or error
            raise InputError(
                f"compute.scheduler: no Dask scheduler answers at {address} ({cause}). Give the "
                "address that it printed as `Scheduler at`, or empty the key to train here."
            ) from None
        with client:
            print(f"{len(client.nthreads())} Dask workers at {address}")
            yield OnDask(client, None, {})


async def _ask_scheduler(address: str) -> None:
    credentials = Security().get_connection_args("client")
    async with rpc(address, connection_args=credentials, timeout=CONNECT_SECONDS / 2) as peer:
        if (await peer.identity())["type"] == "Worker":
            raise ValueError("it is a worker")


class OnDask:
    def __init__(
        self, client: Client, threads: int | None, environments: dict[object, dict[str, str]]
    ) -> None:
        self._client, self._environments, self.threads = client, environments, threads
        self._topic = f"lungsound-{uuid.uuid4().hex}"
        client.subscribe_topic(self._topic, lambda event: print(event[1], flush=True))

    def run(self, work: Work, jobs: Mapping[str, str]) -> None:
        running = {self._submit(work, job): title for title, job in jobs.items()}
        kills: Counter[str] = Counter()
        try:
            while running:
                for future in self._next_finished(list(running)):
                    title = running.pop(future)
                    if not _was_killed(future, title):
                        continue
                    kills[title] += 1
                    if kills[title] == MOST_KILLS:
                        raise _killed_too_often(title)
                    warn(f"{title} was killed, and starts again from its last checkpoint")
                    running[self._submit(work, jobs[title])] = title
        finally:
            if self._client.status == "running":
                self._client.cancel(list(running))

    def _submit(self, work: Work, job: str) -> Future:
        arguments = [child.__file__, work.__module__, work.__name__, job]
        folder, topic, environments = os.fspath(Path.cwd()), self._topic, self._environments
        key = f"lungsound-job-{uuid.uuid4().hex}"
        # Dask pickles by name whatever has one, and a lambda has none.
        return self._client.submit(
            lambda: remote.run_python(key, arguments, folder, topic, environments), key=key
        )

    def _next_finished(self, futures: list[Future]) -> list[Future]:
        had_workers = True
        while not (finished := [future for future in futures if future.done()]):
            try:
                has_workers = bool(self._client.nthreads())
            except (OSError, CancelledError, ClosedClientError):
                raise _scheduler_lost() from None
            if had_workers and not has_workers:
                print("waiting for a worker to join the scheduler")
            had_workers = has_workers
            time.sleep(POLL_SECONDS)
        return finished


def _was_killed(future: Future, title: str) -> bool:
    """Raises if the job failed in any other way, since that would happen again."""
    try:
        worker, status, message = future.result()
    except KilledWorker:
        raise _killed_too_often(title) from None
    except CancelledError:
        raise _scheduler_lost() from None
    if status in _STOPPED_FROM_OUTSIDE:
        return True
    if status:
        ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        message = message or f"{title} failed ({ending}); its output is above."
        raise InputError(f"{message} (worker {worker})")
    return False


def _killed_too_often(title: str) -> InputError:
    return InputError(
        f"{title} was killed again and again. If a time limit did that, run the same command to "
        f"resume. Otherwise it lacked memory. {REMEDY}"
    )


def _scheduler_lost() -> InputError:
    return InputError(
        "compute.scheduler: the scheduler went away, or cancelled the jobs. "
        "Run the same command: it resumes from the last checkpoints."
    )


@contextmanager
def _dask_logs_hidden() -> Iterator[None]:
    """Its faults reach the user as one message of ours, in place of many tracebacks."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith("distributed")]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
