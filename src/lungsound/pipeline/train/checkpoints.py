"""Where jobs keep their last epoch and their result, under a digest of all that decides it.

Any number of processes may share the folder. A job's lock keeps others from training or evicting
it, and dies with its process.
"""

import dataclasses
import errno
import hashlib
import io
import os
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import torch
from filelock import FileLock, Timeout
from pydantic import BaseModel

from lungsound.core.audio_store import Excerpt
from lungsound.core.errors import InputError, warn
from lungsound.core.files import PARTIAL, code_checksums, partial_of, replacing, sha256


def fingerprint(*values: Any) -> str:
    """By content, also of arrays, files and folders. An unknown kind of value is an error."""
    digest = hashlib.sha256()
    for piece in _pieces(values, {}):
        digest.update(piece)
    return digest.hexdigest()[:32]


def _pieces(value: Any, tracks: dict[int, int]) -> Iterator[bytes | memoryview]:
    """Each value says its kind and extent, so that two different ones never give the same bytes.

    `tracks` numbers those that were met, by their id, since many items can lie in one.
    """
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}".encode()
        yield np.ascontiguousarray(value).data
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}:".encode()
        for item in value:
            yield from _pieces(item, tracks)
    elif isinstance(value, dict):
        yield from _pieces(list(value.items()), tracks)
    elif isinstance(value, BaseModel):
        yield from _pieces(value.model_dump(), tracks)
    elif isinstance(value, Excerpt):
        if id(value.track) not in tracks:
            tracks[id(value.track)] = len(tracks)
            yield from _pieces(value.track, tracks)
        yield f"excerpt {tracks[id(value.track)]} {value.start} {value.stop},".encode()
    elif dataclasses.is_dataclass(value):
        yield from _pieces(vars(value), tracks)
    elif isinstance(value, Path) and value.is_dir():
        yield from _pieces(code_checksums(value), tracks)
    elif isinstance(value, Path):
        yield f"file {sha256(value)}".encode()
    elif value is None or isinstance(value, str | bytes | int | float | torch.device):
        yield f"{value!r},".encode()
    else:
        raise TypeError(f"there is no fingerprint of a {type(value).__name__}")


State = dict[str, Any]  # of tensors and plain values


class _NoRoomError(Exception):
    """The cap is too low, even after all that can go has gone."""


def serialise(state: State) -> memoryview:
    """Torch's format, since it keeps nesting and memory layout, and has checksums."""
    buffer = io.BytesIO()
    torch.save(state, buffer)
    return buffer.getbuffer()


def read_state(path: Path) -> State:
    """Runs no stored code."""
    return torch.load(path, map_location="cpu", weights_only=True)


def _is_whole(path: Path) -> bool:
    """Torch does not verify its checksums itself."""
    with path.open("rb") as file:
        try:
            return zipfile.ZipFile(file).testzip() is None
        except Exception as error:  # damaged bytes can raise nearly anything
            is_disks = isinstance(error, OSError) and error.errno not in (None, errno.EINVAL)
            if is_disks or isinstance(error, MemoryError):
                raise
            return False


@contextmanager
def claim(folder: Path, key: str, cap: int, title: str) -> Iterator["Checkpoint"]:
    """Waits while another run has the same job. With a cap of 0 nothing is read or kept."""
    checkpoint = Checkpoint(folder / f"{key}.pt", cap, title)
    if not cap:
        yield checkpoint
        return
    lock = _lock_of(checkpoint.path)
    try:
        held = lock.acquire(blocking=False)
    except Timeout:
        print(f"{title}: waiting for another run, which has the same job ({lock.lock_file})")
        held = lock.acquire(poll_interval=0.5)
    with held:
        checkpoint.load()
        yield checkpoint


class Checkpoint:
    def __init__(self, path: Path, cap: int, title: str) -> None:
        self.path, self._cap, self._title, self._warned = path, cap, title, False
        self.saved: State = {}

    def load(self) -> None:
        partial_of(self.path).unlink(missing_ok=True)
        if not self.path.exists():
            return
        if _is_whole(self.path):
            self.saved = read_state(self.path)
            self.path.touch()
        else:
            warn(f"{self._title}: {self.path} is damaged, so the job starts again")
            self.path.unlink()

    def take(self) -> State:
        """What was found, handed over so that it does not stay in memory twice."""
        saved, self.saved = self.saved, {}
        return saved

    def save(self, state: State) -> None:
        """Replaces the last state in one step, or leaves it as it was."""
        if not self._cap:
            return
        content = serialise(state)
        try:
            with replacing(self.path, is_locked=True) as partial:
                self._reserve(partial, len(content))
                with partial.open("r+b") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
        except _NoRoomError:
            if not self._warned:
                warn(
                    f"{self._title}: compute.checkpoints_gb has no room for this checkpoint, so a "
                    f"kill would lose work. Allow {2 * len(content) / 1e9:.2f} GB for each "
                    "running job."
                )
            self._warned = True
        except OSError as error:
            raise InputError(
                f"{self._title}: could not write a checkpoint in {self.path.parent} "
                f"({error.strerror}). Make room and run the same command: it resumes from the "
                "last checkpoint. A lower compute.checkpoints_gb needs less room."
            ) from None

    def _reserve(self, partial: Path, size: int) -> None:
        """Evict the least recently used jobs until `size` more bytes fit, and claim those."""
        folder = self.path.parent
        with _lock_of(folder / "eviction"), ExitStack() as locks:
            files = _by_age(folder)
            excess, evicted = sum(files.values()) + size - self._cap, []
            for job, freed in files.items():
                if excess > 0 and job != self.path:
                    with suppress(Timeout):
                        locks.enter_context(_lock_of(job).acquire(blocking=False))
                        excess -= freed
                        evicted.append(job)
            if excess > 0:
                raise _NoRoomError
            for job in evicted:
                job.unlink(missing_ok=True)
                partial_of(job).unlink(missing_ok=True)
            with partial.open("wb") as file:
                file.truncate(size)


def _lock_of(path: Path) -> FileLock:
    return FileLock(path.with_suffix(".lock"))


def _by_age(folder: Path) -> dict[Path, int]:
    """Each job's bytes, with those of a write in progress or cut off, the oldest first."""
    found = []
    for path in [*folder.glob(f"*{PARTIAL}"), *folder.glob("*.pt")]:
        with suppress(FileNotFoundError):  # its job has just renamed it
            status = path.stat()
            found.append(
                (status.st_mtime_ns, folder / path.name.removesuffix(PARTIAL), status.st_size)
            )
    sizes: dict[Path, int] = {}
    for _, job, size in sorted(found):
        sizes[job] = sizes.get(job, 0) + size
    return sizes
