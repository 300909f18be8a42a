"""Runs jobs on the workers of a Dask scheduler that the user has started."""

import asyncio
import logging
import os
import time
import uuid
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path

import cloudpickle
from distributed import Client, Future, KilledWorker, Security, rpc
from distributed.client import ClosedClientError

from lungsound.core.errors import InputError
from lungsound.pipeline.train.executors import child, remote
from lungsound.pipeline.train.executors.local import Work, killed_too_often, must_restart

CONNECT_SECONDS = 10
POLL_SECONDS = 1

# The task travels whole, so that no other copy of lungsound, or none, may be on the cluster.
cloudpickle.register_pickle_by_value(remote)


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
            yield OnDask(client)


async def _ask_scheduler(address: str) -> None:
    credentials = Security().get_connection_args("client")
    async with rpc(address, connection_args=credentials, timeout=CONNECT_SECONDS / 2) as peer:
        if (await peer.identity())["type"] == "Worker":
            raise ValueError("it is a worker")


class OnDask:
    threads: int | None = None

    def __init__(self, client: Client) -> None:
        self._client = client
        self._topic = f"lungsound-{uuid.uuid4().hex}"
        client.subscribe_topic(self._topic, lambda event: print(event[1], flush=True))

    def run(self, work: Work, jobs: Mapping[str, str]) -> None:
        running = {self._submit(work, job): title for title, job in jobs.items()}
        kills: Counter[str] = Counter()
        try:
            while running:
                for future in self._next_finished(list(running)):
                    title = running.pop(future)
                    if must_restart(title, *_ending(future, title), kills):
                        running[self._submit(work, jobs[title])] = title
        finally:
            if self._client.status == "running":
                self._client.cancel(list(running))

    def _submit(self, work: Work, job: str) -> Future:
        arguments = [child.__file__, work.__module__, work.__name__, job]
        folder, topic = os.fspath(Path.cwd()), self._topic
        key = f"lungsound-job-{uuid.uuid4().hex}"
        # Dask pickles by name whatever has one, and a lambda has none.
        return self._client.submit(
            lambda: remote.run_python(key, arguments, folder, topic), key=key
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


def _ending(future: Future, title: str) -> tuple[int, str]:
    try:
        worker, status, message = future.result()
    except KilledWorker:
        raise killed_too_often(title) from None
    except CancelledError:
        raise _scheduler_lost() from None
    return status, message and f"{message} (worker {worker})"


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
