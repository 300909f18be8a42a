"""A backbone with a head for the task, and the loading of pretrained weights into it."""

from functools import partial
from pathlib import Path

import torch
from torch import Tensor, nn

from lungsound.custom import is_custom
from lungsound.errors import InputError
from lungsound.models.ast import Ast
from lungsound.models.blueprint import Blueprint
from lungsound.models.checkpoint import fill, read_checkpoint
from lungsound.models.lightcnn import LightCnn
from lungsound.models.lungrn import LungRn
from lungsound.models.resnet import ResNet
from lungsound.models.sizing import Shape
from lungsound.models.svm import CubicSvm
from lungsound.models.vgg import DenseTopped
from lungsound.models.wavegram import WavegramCnn14
from lungsound.slots import Slot

BACKBONES = Slot(
    "model.backbone",
    "model.options",
    {
        **{f"resnet{depth}": partial(ResNet, f"resnet{depth}") for depth in (18, 34, 50, 101)},
        **{name: partial(DenseTopped, name) for name in ("vgg16", "alexnet")},
        "lightcnn": LightCnn,
        "lungrn": LungRn,
        "ast": Ast,
        "wavegram_cnn14": WavegramCnn14,
    },
)
HEAD_DEVIATION = 0.01


class Network(nn.Module):
    """`shape` is that of its input, and `code` the folder of a custom backbone."""

    def __init__(self, blueprint: Blueprint, shape: Shape, code: Path | None = None) -> None:
        super().__init__()
        name, classes = blueprint.backbone, len(blueprint.classes)
        self.backbone_name, self.is_custom = name, is_custom(name)
        facts = {"shape": shape} | ({} if self.is_custom else {"head": blueprint.head})
        self.backbone = BACKBONES.build(name, blueprint.backbone_options, code, **facts)
        with BACKBONES.explaining(name, code):
            self.width: int = (
                _measured_width(self.backbone, name, shape)
                if self.is_custom
                else self.backbone.width
            )
        self.head_key = getattr(self.backbone, "head_key", "source_head")
        self.head = (CubicSvm if blueprint.head == "svm" else _linear_head)(self.width, classes)

    def pooled(self, images: Tensor) -> Tensor:
        """(batch, width). Grey images have no axis of channels, which only ResNet does without."""
        if not isinstance(self.backbone, ResNet):
            images = (images[:, None] if images.ndim == 3 else images).contiguous()
        return self.backbone(images)

    def load_pretrained(self, path: Path) -> nn.Linear | None:
        """Fill the whole backbone from `path`, and return the checkpoint's own head, if any."""
        tensors, own = read_checkpoint(path), self.backbone.state_dict()
        # Of a member of our own, the backbone and the head; its front end fits only its corpus.
        head = _under("network.head.", tensors)
        tensors = _under("network.backbone.", tensors) or tensors
        if not self.is_custom and hasattr(self.backbone, "adapted"):
            tensors = self.backbone.adapted(tensors)
        keeps_head = f"{self.head_key}.weight" in own
        if not head and not keeps_head:
            head = _under(f"{self.head_key}.", tensors)
            tensors = {k: v for k, v in tensors.items() if not k.startswith(f"{self.head_key}.")}
        refusal = f"model.weights: {path} does not fit model.backbone {self.backbone_name}"
        fill(self.backbone, tensors, refusal)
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


def _linear_head(width: int, classes: int) -> nn.Module:
    head = nn.Linear(width, classes)
    nn.init.normal_(head.weight, std=HEAD_DEVIATION)
    nn.init.zeros_(head.bias)
    return head


def _under(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    return {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}


def required_head(source_head: nn.Linear | None) -> nn.Linear:
    if source_head is None:
        raise InputError(
            "co-tuning needs the pretrained network's own head, which model.weights lacks or the "
            "option stages cuts off. Give a checkpoint whose head fits, or change method."
        )
    return source_head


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
