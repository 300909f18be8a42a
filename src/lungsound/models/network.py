"""A backbone with a head for the task, and the loading of pretrained weights into it."""

from itertools import islice
from pathlib import Path

import torch
from torch import Tensor, nn

from lungsound.core.custom import is_custom
from lungsound.core.errors import InputError
from lungsound.models.backbones.registry import BACKBONES
from lungsound.models.backbones.sizing import Shape
from lungsound.models.blueprint import Blueprint
from lungsound.models.focus import Focus
from lungsound.models.weight_files import fill, read_checkpoint
from lungsound.tasks.detection.head import FRAME_STAGES


class Network(nn.Module):
    """`shape` is that of its input, and `code` the folder of a custom backbone."""

    def __init__(self, blueprint: Blueprint, shape: Shape, code: Path | None = None) -> None:
        super().__init__()
        name = blueprint.backbone
        self.backbone_name, self.is_custom = name, is_custom(name)
        facts = {"name": name, "shape": shape, "is_frozen": blueprint.is_frozen}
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
        tensors, own = read_checkpoint(path), self.backbone.state_dict()
        # Of a member of our own, the backbone and the head; its front end fits only its corpus.
        head = _under("network.head.", tensors)
        ours = _under("network.backbone.", tensors)
        tensors = ours or tensors
        if not self.is_custom and hasattr(self.backbone, "adapted"):
            tensors = self.backbone.adapted(tensors)
        keeps_head = f"{self.head_key}.weight" in own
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
