"""What stands between this build of torch and the machine's GPU."""

import re

import torch
from torch import nn
from torch.torch_version import TorchVersion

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
    own = _capability_of(code)
    return own <= capability and (code.startswith("compute_") or own[0] == capability[0])


def _capability_of(code: str) -> tuple[int, int]:
    return divmod(int(re.sub(r"\D", "", code)), 10)


def _reinstall() -> str:
    return (
        "install the build for CUDA 12.6: pip install --force-reinstall "
        f"torch=={torch.__version__.partition('+')[0]} torchvision --index-url {_OLDER_BUILD}"
    )
