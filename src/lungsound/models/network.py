"""A backbone with a head for the task, and the loading of pretrained weights into it."""

import warnings
from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from lungsound.errors import InputError
from lungsound.models.resnet import ResNet

BACKBONES = dict.fromkeys(("resnet18", "resnet34", "resnet50", "resnet101"), ResNet)
HEAD_DEVIATION = 0.01


class Network(nn.Module):
    def __init__(self, backbone: str, classes: int) -> None:
        super().__init__()
        self.backbone_name = backbone
        self.backbone = BACKBONES[backbone](backbone)
        self.head = nn.Linear(self.backbone.width, classes)
        nn.init.normal_(self.head.weight, std=HEAD_DEVIATION)
        nn.init.zeros_(self.head.bias)

    def load_pretrained(self, path: Path) -> nn.Linear | None:
        """Fill the whole backbone from `path`, and return the checkpoint's own head, if any."""
        tensors = self._in_published_layout(read_checkpoint(path))
        weight = tensors.pop(f"{self.backbone.head_key}.weight", None)
        bias = tensors.pop(f"{self.backbone.head_key}.bias", None)
        self._refuse_misfit(tensors, path)
        self.backbone.load_state_dict(tensors, strict=False)
        if weight is None or bias is None or weight.shape != (len(bias), self.backbone.width):
            return None
        source_head = nn.Linear(self.backbone.width, len(weight))
        source_head.load_state_dict({"weight": weight, "bias": bias})
        return source_head

    def _in_published_layout(self, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
        """Of a member of our own, the backbone and the head; its front end fits only its corpus."""
        prefixes = {"network.backbone.": "", "network.head.": f"{self.backbone.head_key}."}
        ours = {
            new + key.removeprefix(old): tensor
            for old, new in prefixes.items()
            for key, tensor in tensors.items()
            if key.startswith(old)
        }
        return ours or tensors

    def _refuse_misfit(self, tensors: dict[str, Tensor], path: Path) -> None:
        def shapes(state: dict[str, Tensor]) -> set[tuple[str, torch.Size]]:
            # torchvision's first checkpoints are older than this counter.
            return {(k, v.shape) for k, v in state.items() if "num_batches_tracked" not in k}

        misfits = sorted({key for key, _ in shapes(tensors) ^ shapes(self.backbone.state_dict())})
        if misfits:
            raise InputError(
                f"model.weights: {path} does not fit model.backbone {self.backbone_name}; "
                f"{len(misfits)} tensors are missing, unknown or of another shape (the first is "
                f"{misfits[0]}). Give weights of that network, with torchvision's key names."
            )


def read_checkpoint(path: Path) -> dict[str, Tensor]:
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
            f"model.weights: {path} is damaged, or holds more than named tensors. "
            "Give a .safetensors file, or a plain state_dict saved by torch."
        )
    return {str(key).removeprefix("module."): tensor for key, tensor in state.items()}
