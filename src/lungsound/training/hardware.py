"""Chooses the device and precision, and records what a run ran on."""

import platform
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from threadpoolctl import threadpool_limits

from lungsound.errors import InputError, warn
from lungsound.params.compute import ComputeParams
from lungsound.training import gpus

_PACKAGES = ("torch", "torchvision", "numpy", "scipy", "scikit-learn", "librosa", "nlpaug", "dvc")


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


def takes_bf16(precision: str, device: torch.device) -> bool:
    return precision == "bf16" or (precision == "auto" and has_bf16(device))


def in_words(device: torch.device, bf16: bool, may_hint: bool = True) -> str:
    threads = torch.get_num_threads()
    words = f"{device.type}, {'bf16' if bf16 else 'fp32'}, {threads} thread{'s' * (threads > 1)}"
    if bf16 == has_bf16(device) or not may_hint:
        return words
    hint = "lacks bf16" if bf16 else "has bf16"
    return f"{words} (this hardware {hint}, so train.precision=auto would be faster)"


def describe(device: torch.device, bf16: bool) -> dict[str, Any]:
    return {
        "hardware": {
            "device": device.type,
            "processor": torch.cuda.get_device_name(device) if device.type == "cuda" else _cpu(),
            "instructions": torch.backends.cpu.get_cpu_capability(),
            "threads": torch.get_num_threads(),
            "precision": "bf16" if bf16 else "fp32",
            "system": f"{platform.system()} {platform.machine()}",
        },
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    }


def _cpu() -> str:
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
