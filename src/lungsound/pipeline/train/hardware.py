"""Chooses a device and a precision that this build of torch can use, and records them."""

import platform
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from threadpoolctl import threadpool_limits
from torch import nn
from torch.torch_version import TorchVersion

from lungsound.core.errors import InputError, warn
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.params import ComputeParams

_OLDER_BUILD = "https://download.pytorch.org/whl/cu126"  # for sm_50 to sm_90, and CUDA 12's drivers
_MPS_MENDED_IN = "2.14"


def driver_fault() -> str | None:
    """Why an NVIDIA GPU that is there cannot be started. Counting them needs no CUDA."""
    if not torch.version.cuda or torch.cuda.is_available() or not torch.cuda.device_count():
        return None
    return (
        f"this machine has an NVIDIA GPU, but torch {torch.__version__} cannot start it. Its "
        f"driver is probably too old for CUDA {torch.version.cuda}. Update it, or {_reinstall()}"
    )


def kernel_fault() -> str | None:
    """Why the CUDA GPU in use would answer "no kernel image" at the first step."""
    if not torch.version.cuda or not torch.cuda.device_count():
        return None
    capability, built = torch.cuda.get_device_capability(), torch.cuda.get_arch_list()
    if not built or any(_runs_on(code, capability) for code in built):
        return None
    is_older = capability < min(map(_capability_of, built))
    return (
        f"torch {torch.__version__} has no kernels for this GPU, a {torch.cuda.get_device_name()} "
        f"(sm_{capability[0]}{capability[1]}). Set compute.device=cpu, or "
        + (_reinstall() if is_older else "install a newer build from https://pytorch.org")
    )


def spare_batchnorm_on_mps(network: nn.Module, device: torch.device) -> None:
    """Older releases get its gradient wrong there, silently, unless its input is contiguous."""
    if device.type == "mps" and TorchVersion(torch.__version__) < _MPS_MENDED_IN:
        network.to(memory_format=torch.contiguous_format)
        for layer in network.modules():
            if isinstance(layer, nn.BatchNorm1d | nn.BatchNorm2d):
                layer.register_forward_pre_hook(lambda _, inputs: inputs[0].contiguous())


def _runs_on(code: str, capability: tuple[int, int]) -> bool:
    """sm_ runs on later GPUs of its own generation, and compute_ on all later ones."""
    built_for = _capability_of(code)
    return built_for <= capability and (
        code.startswith("compute_") or built_for[0] == capability[0]
    )


def _capability_of(code: str) -> tuple[int, int]:
    return divmod(int(re.sub(r"\D", "", code)), 10)


def _reinstall() -> str:
    return (
        "install the build for CUDA 12.6: pip install --force-reinstall "
        f"torch=={torch.__version__.partition('+')[0]} torchvision --index-url {_OLDER_BUILD}"
    )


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
    if job.params.model.is_probed:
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
    if name == "cuda" and (fault := driver_fault() or kernel_fault()):
        raise InputError(fault)
    if not present[name]:
        raise InputError(f"compute.device is {name}, but torch finds none here. Set it to auto.")
    if wanted == "auto" and (fault := driver_fault()):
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
