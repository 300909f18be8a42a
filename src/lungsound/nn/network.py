"""A backbone with a head for the task, and the loading of pretrained weights into it."""

import warnings
from itertools import islice
from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from lungsound.core.errors import InputError
from lungsound.core.registry import is_custom
from lungsound.models.description import Blueprint
from lungsound.models.params import BACKBONES
from lungsound.nn.backbones.base import Focus, Shape
from lungsound.nn.heads import FRAME_STAGES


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


class Network(nn.Module):
    """`shape` is that of its input, and `code` the folder of a custom backbone."""

    def __init__(self, blueprint: Blueprint, shape: Shape, code: Path | None = None) -> None:
        super().__init__()
        name = blueprint.backbone
        self.backbone_name, self.is_custom = name, is_custom(name)
        facts = {
            "name": name,
            "shape": shape,
            "is_frozen": blueprint.is_frozen,
            "hub": blueprint.hub,
        }
        self.backbone = BACKBONES.build(name, blueprint.backbone_options, code, **facts)
        with BACKBONES.explaining(name, code):
            self.width: int = (
                _measured_width(self.backbone, name, shape)
                if self.is_custom
                else self.backbone.width
            )
        self.head_key = getattr(self.backbone, "head_key", "source_head")
        self.head = blueprint.task.head(blueprint.head, self.backbone, self.width)

    def pooled(self, images: Tensor, focus: Focus | None = None) -> Tensor:
        """(batch, width). Grey images come with no axis of channels."""
        if not BACKBONES[self.backbone_name].takes_grey:
            images = (images[:, None] if images.ndim == 3 else images).contiguous()
        return self.backbone(images) if focus is None else self.backbone(images, focus)

    def maps(self, images: Tensor, pools: bool = False) -> tuple[list[Tensor], Tensor | None]:
        """What a detector's head reads and, if it `pools`, the backbone's own features."""
        maps = list(islice(self.backbone.maps(images), None if pools else FRAME_STAGES))
        return maps[:FRAME_STAGES], self.backbone.pool(maps[-1]).float() if pools else None

    def load_pretrained(self, path: Path) -> nn.Linear | None:
        """Fill the whole backbone from `path`, and return the checkpoint's own head, if any."""
        tensors, expected = read_checkpoint(path), self.backbone.state_dict()
        # Of a member of our own, the backbone and the head; its front end fits only its corpus.
        head = _under("network.head.", tensors)
        ours = _under("network.backbone.", tensors)
        tensors = ours or tensors
        if not self.is_custom and hasattr(self.backbone, "adapted"):
            tensors = self.backbone.adapted(tensors)
        keeps_head = f"{self.head_key}.weight" in expected
        if not head and not keeps_head:
            head = _under(f"{self.head_key}.", tensors)
            tensors = {k: v for k, v in tensors.items() if not k.startswith(f"{self.head_key}.")}
        refusal = f"model.weights: {path} does not fit model.backbone {self.backbone_name}"
        remedy = "Give that model's model.options, or take its settings with `lungsound use adapt`"
        fill(self.backbone, tensors, refusal, remedy if ours else None)
        if not head and keeps_head and not self.is_custom:  # its features are the source's logits
            identity = {"weight": torch.eye(self.width), "bias": torch.zeros(self.width)}
            return self._source_head(identity).requires_grad_(False)
        fits = head.keys() == {"weight", "bias"} and head["bias"].ndim == 1
        fits = fits and head["weight"].shape == (len(head["bias"]), self.width)
        return self._source_head(head) if fits else None

    def _source_head(self, tensors: dict[str, Tensor]) -> nn.Linear:
        head = nn.Linear(self.width, len(tensors["bias"]))
        head.load_state_dict(tensors)
        return head


def _under(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    return {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}


@torch.no_grad()
def _measured_width(backbone: object, name: str, shape: Shape) -> int:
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
