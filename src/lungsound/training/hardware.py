"""Chooses the device and precision, and records what a run ran on."""

import platform
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from threadpoolctl import threadpool_limits

from lungsound.core.errors import InputError, warn
from lungsound.training import gpus
from lungsound.training.executors.params import ComputeParams
from lungsound.training.job import Job

_PACKAGES = ("torch", "torchvision", "numpy", "scipy", "scikit-learn", "librosa", "nlpaug", "dvc")


@dataclass(frozen=True)
class Machine:
    device: torch.device
    bf16: bool = False
    hint: str = ""  # where another precision would be faster

    def __str__(self) -> str:
        threads = torch.get_num_threads()
        cores = f"{threads} thread{'s' * (threads > 1)}"
        return f"{self.device.type}, {self.precision}, {cores}{self.hint}"

    @property
    def precision(self) -> str:
        return "bf16" if self.bf16 else "fp32"

    def description(self) -> dict[str, Any]:
        is_cuda = self.device.type == "cuda"
        return {
            "hardware": {
                "device": self.device.type,
                "processor": torch.cuda.get_device_name(self.device) if is_cuda else _cpu(),
                "instructions": torch.backends.cpu.get_cpu_capability(),
                "threads": torch.get_num_threads(),
                "precision": self.precision,
                "system": f"{platform.system()} {platform.machine()}",
            },
            "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        }


def machine_for(job: Job) -> Machine:
    device, precision = set_up_device(job.compute), job.params.train.precision
    if job.blueprint.is_frozen:
        # Test items are predicted in fp32. The head learns from the same features.
        return Machine(device)
    is_native = has_bf16(device)
    bf16 = is_native if precision == "auto" else precision == "bf16"
    has = "has" if is_native else "lacks"
    hint = f" (this hardware {has} bf16, so train.precision=auto would be faster)"
    return Machine(device, bf16, hint if bf16 != is_native else "")


@contextmanager
def threads_limited(threads: int | None) -> Iterator[None]:
    """Of torch and of NumPy's BLAS alike, since the count decides how sums are rounded."""
    before = torch.get_num_threads()
    with threadpool_limits(threads or before):
        torch.set_num_threads(threads or before)
        try:
            yield
        finally:
            torch.set_num_threads(before)


def set_up_device(params: ComputeParams) -> torch.device:
    with warnings.catch_warnings(action="ignore"):  # torch's own words for the same faults
        name = _device_name(params.device)
    # cuDNN would otherwise pick kernels that differ between runs, and round fp32 to TF32.
    torch.backends.cudnn.deterministic = True
    torch.backends.cudnn.allow_tf32 = False
    if name == "cuda":  # the fused kernels of attention sum their gradients in no fixed order
        torch.backends.cuda.enable_flash_sdp(False)
        torch.backends.cuda.enable_mem_efficient_sdp(False)
        torch.backends.cuda.enable_cudnn_sdp(False)
    return torch.device(name)


def _device_name(wanted: str) -> str:
    present = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    name = next(filter(present.get, present)) if wanted == "auto" else wanted
    if name == "cuda" and (fault := gpus.driver_fault() or gpus.kernel_fault()):
        raise InputError(fault)
    if not present[name]:
        raise InputError(f"compute.device is {name}, but torch finds none here. Set it to auto.")
    if wanted == "auto" and (fault := gpus.driver_fault()):
        warn(f"training will use the CPU, as with compute.device=cpu: {fault}")
    return name


def has_bf16(device: torch.device) -> bool:
    """Whether bfloat16 runs in hardware; emulated, it is slower than fp32."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and torch.cpu._is_avx512_bf16_supported()


def _cpu() -> str:
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
