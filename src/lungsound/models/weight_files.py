"""Reads a file of pretrained weights, and fills a module with all of them or refuses."""

import warnings
from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from lungsound.core.errors import InputError


def read_checkpoint(path: Path, key: str = "model.weights") -> dict[str, Tensor]:
    """Safetensors, or torch's format by its tensors-only reader, which runs no stored code."""
    with path.open("rb") as file:
        is_safetensors = file.read(9)[8:] == b"{"
    try:
        with warnings.catch_warnings(action="ignore"):
            state = (
                load_file(path)
                if is_safetensors
                else torch.load(path, map_location="cpu", weights_only=True)
            )
    except Exception:  # damaged bytes can raise nearly anything in torch's reader
        state = None
    for wrapper in ("state_dict", "model"):
        if isinstance(state, dict) and isinstance(state.get(wrapper), dict):
            state = state[wrapper]
    if not isinstance(state, dict) or not all(isinstance(v, Tensor) for v in state.values()):
        raise InputError(
            f"{key}: {path} is damaged, or holds more than named tensors. "
            "Give a .safetensors file, or a plain state_dict saved by torch."
        )
    return {str(name).removeprefix("module."): tensor for name, tensor in state.items()}


def fill(
    module: nn.Module, tensors: dict[str, Tensor], refusal: str, remedy: str | None = None
) -> None:
    """`refusal` names the key, the file and the part."""

    def shapes(state: dict[str, Tensor]) -> set[tuple[str, torch.Size]]:
        # torchvision's first checkpoints are older than this counter.
        return {(k, v.shape) for k, v in state.items() if "num_batches_tracked" not in k}

    if misfits := sorted({key for key, _ in shapes(tensors) ^ shapes(module.state_dict())}):
        remedy = remedy or "Give weights of that network and options, with its makers' key names"
        raise InputError(
            f"{refusal}; {len(misfits)} tensors are missing, unknown or of another shape (the "
            f"first is {misfits[0]}). {remedy}."
        )
    module.load_state_dict(tensors, strict=False)
