"""A backbone with a head for the task, and the loading of pretrained weights into it."""

import warnings
from functools import partial
from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from lungsound.custom import is_custom
from lungsound.errors import InputError
from lungsound.models.blueprint import Blueprint
from lungsound.models.resnet import ResNet
from lungsound.slots import Slot

BACKBONES = Slot(
    "model.backbone",
    "model.options",
    {name: partial(ResNet, name) for name in ("resnet18", "resnet34", "resnet50", "resnet101")},
)
HEAD_DEVIATION = 0.01


class Network(nn.Module):
    """`code` is the folder of a custom backbone."""

    def __init__(self, blueprint: Blueprint, code: Path | None = None) -> None:
        super().__init__()
        name, shape = blueprint.backbone, blueprint.image_shape
        self.backbone_name, self.is_custom = name, is_custom(name)
        self.backbone = BACKBONES.build(name, blueprint.backbone_options, code, shape=shape)
        with BACKBONES.explaining(name, code):
            self.width: int = (
                _measured_width(self.backbone, name, shape)
                if self.is_custom
                else self.backbone.width
            )
        self.head_key = getattr(self.backbone, "head_key", "source_head")
        self.head = nn.Linear(self.width, len(blueprint.classes))
        nn.init.normal_(self.head.weight, std=HEAD_DEVIATION)
        nn.init.zeros_(self.head.bias)

    def pooled(self, images: Tensor) -> Tensor:
        """(batch, width). Grey images have no axis of channels, which a user's backbone expects."""
        if self.is_custom:
            images = (images[:, None] if images.ndim == 3 else images).contiguous()
        return self.backbone(images)

    def load_pretrained(self, path: Path) -> nn.Linear | None:
        """Fill the whole backbone from `path`, and return the checkpoint's own head, if any."""
        tensors, own = self._in_published_layout(read_checkpoint(path)), self.backbone.state_dict()
        weight, bias = (
            None if key in own else tensors.pop(key, None)
            for key in (f"{self.head_key}.weight", f"{self.head_key}.bias")
        )
        self._refuse_misfit(tensors, path)
        self.backbone.load_state_dict(tensors, strict=False)
        if weight is None or bias is None or weight.shape != (len(bias), self.width):
            return None
        source_head = nn.Linear(self.width, len(weight))
        source_head.load_state_dict({"weight": weight, "bias": bias})
        return source_head

    def _in_published_layout(self, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
        """Of a member of our own, the backbone and the head; its front end fits only its corpus."""
        prefixes = {"network.backbone.": "", "network.head.": f"{self.head_key}."}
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
            keys = "its own" if self.is_custom else "torchvision's"
            raise InputError(
                f"model.weights: {path} does not fit model.backbone {self.backbone_name}; "
                f"{len(misfits)} tensors are missing, unknown or of another shape (the first is "
                f"{misfits[0]}). Give weights of that network, with {keys} key names."
            )


def required_head(source_head: nn.Linear | None) -> nn.Linear:
    if source_head is None:
        raise InputError(
            "co-tuning needs the pretrained network's own head, which model.weights lacks. Give a "
            "checkpoint that has it, or change method."
        )
    return source_head


@torch.no_grad()
def _measured_width(backbone: object, name: str, shape: tuple[int, int, int]) -> int:
    """This first call also gives lazy layers their sizes."""
    if not isinstance(backbone, nn.Module):
        raise InputError(f"model.backbone: {name} must return a torch.nn.Module.")
    features = backbone.eval()(torch.zeros(2, *shape))
    backbone.train()
    if not isinstance(features, Tensor) or features.ndim != 2 or len(features) != 2:
        given = tuple(features.shape) if isinstance(features, Tensor) else type(features).__name__
        raise InputError(
            f"model.backbone: {name} turns a batch {(2, *shape)} into {given}, but must give "
            "features (batch, width). Pool over bands and frames; the head is added for you."
        )
    return features.shape[1]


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
