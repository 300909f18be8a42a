"""A job's use of memory: keeping it for the next step, and stopping with a message without it."""

import ctypes
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import psutil
import torch

from lungsound.core.errors import InputError

REMEDY = (
    "Lower train.batch_size. A shorter segment.seconds, a smaller model.backbone and fewer "
    "compute.workers also help."
)
_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4  # from glibc's malloc.h
# Only CUDA's allocator has an exception of its own.
_SIGNS = (
    "out of memory", "can't allocate memory", "not enough memory", "bad_alloc", "ALLOC_FAILED",
    "Invalid buffer size",
)  # fmt: skip


def keep_freed_memory() -> None:
    """glibc would return each large tensor to the kernel, which then zeroes it anew every step."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_MAX, 0)
        libc.mallopt(_M_TRIM_THRESHOLD, -1)


@contextmanager
def shortage_explained(title: str, device: torch.device) -> Iterator[None]:
    # GPU drivers reserve address space that they never fill, which would count.
    limited = sys.platform == "linux" and device.type == "cpu"
    try:
        with _allocations_limited() if limited else nullcontext():
            yield
    except (MemoryError, RuntimeError) as error:
        causes = (error, error.__context__)
        is_shortage = any(isinstance(c, MemoryError | torch.OutOfMemoryError) for c in causes)
        if not is_shortage and not any(sign in str(error) for sign in _SIGNS):
            raise
        raise InputError(f"{title} ran out of memory on {device.type}. {REMEDY}") from None


@contextmanager
def _allocations_limited() -> Iterator[None]:
    """Linux grants more than it has and later kills without a word. Under a limit it refuses."""
    import resource

    own = psutil.Process().memory_info()
    free = psutil.virtual_memory().available + psutil.swap_memory().free
    room = min([free, *(limit - (own.rss - own.shared) for limit in group_limits())])
    before = resource.getrlimit(resource.RLIMIT_DATA)
    ceiling = min([own.data + room, *(b for b in before if b != resource.RLIM_INFINITY)])
    resource.setrlimit(resource.RLIMIT_DATA, (ceiling, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)


def group_limits(root: Path = Path("/")) -> Iterator[int]:
    """The bytes that each enclosing control group allows: a container's, or a Slurm job's."""
    listing = root / "proc/self/cgroup"
    for line in listing.read_text().splitlines() if listing.exists() else []:
        _, controllers, group = line.split(":", 2)
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                file = root / "sys/fs/cgroup" / controllers / folder / name
                if file.is_file() and (text := file.read_text().strip()).isdigit():
                    yield int(text)
