"""Stops a job that runs out of memory with a message."""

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
# Only CUDA's allocator has an exception of its own.
_SIGNS = (
    "out of memory", "can't allocate memory", "not enough memory", "bad_alloc", "ALLOC_FAILED",
    "Invalid buffer size",
)  # fmt: skip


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

    usage = psutil.Process().memory_info()
    free = psutil.virtual_memory().available + psutil.swap_memory().free
    room = min([free, *(limit - (usage.rss - usage.shared) for limit in group_limits())])
    before = resource.getrlimit(resource.RLIMIT_DATA)
    ceiling = min([usage.data + room, *(b for b in before if b != resource.RLIM_INFINITY)])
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
            cgroup = Path(group.lstrip("/"))
            for folder in (cgroup, *cgroup.parents):
                file = root / "sys/fs/cgroup" / controllers / folder / name
                if file.is_file() and (text := file.read_text().strip()).isdigit():
                    yield int(text)
