"""The Audio Spectrogram Transformer (Gong et al., 2021), for the hub's checkpoints and its makers'.

It is written out here because transformers renames its layers between releases, which would
lock users out of their saved models.
"""

import re
from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.errors import InputError
from lungsound.nn.backbones.base import Shape, require_sides

PATCH, STRIDE, HEAD_WIDTH, EPSILON = 16, 10, 64, 1e-12
PRETRAINED_ROWS = 12  # of patches, over 128 filter banks
_TOKENS = 2  # class and distillation
_HUB_NAMES = {
    r"^audio_spectrogram_transformer\.(embeddings\.|encoder\.)?": "",
    r"^patch_embeddings\.projection": "patches",
    r"attention\.attention\.": "",
    r"attention\.output\.dense": "attended",
    r"intermediate\.dense": "expansion",
    r"output\.dense": "contraction",
    r"^classifier\.layernorm": "head_layernorm",
}
_MAKERS_NAMES = {
    r"^v\.(?=cls_token)": "",
    r"^v\.dist_token": "distillation_token",
    r"^v\.pos_embed": "position_embeddings",
    r"^v\.patch_embed\.proj": "patches",
    r"^v\.blocks\.(\d+)\.norm1": r"layer.\1.layernorm_before",
    r"^v\.blocks\.(\d+)\.norm2": r"layer.\1.layernorm_after",
    r"^v\.blocks\.(\d+)\.attn\.qkv": r"layer.\1.qkv",
    r"^v\.blocks\.(\d+)\.attn\.proj": r"layer.\1.attended",
    r"^v\.blocks\.(\d+)\.mlp\.fc1": r"layer.\1.expansion",
    r"^v\.blocks\.(\d+)\.mlp\.fc2": r"layer.\1.contraction",
    r"^v\.norm": "layernorm",
    r"^mlp_head\.0": "head_layernorm",
    r"^mlp_head\.1": "classifier.dense",
}
_IMAGENET_HEADS = ("v.head.", "v.head_dist.")  # left in the makers' files, and never used


class Ast(nn.Module):
    head_key = "classifier.dense"

    def __init__(
        self,
        shape: Shape,
        width: Annotated[int, Field(ge=HEAD_WIDTH, le=1024, multiple_of=HEAD_WIDTH)] = 768,
        layers: Annotated[int, Field(ge=1, le=24)] = 12,
    ) -> None:
        super().__init__()
        require_sides("ast", shape, PATCH)
        if shape[0] != 1:
            raise InputError(
                "model.backbone ast takes no colour. Set frontend.colormap=null, and "
                "frontend.name=kaldi."
            )
        self.width, self._grid = width, tuple((side - PATCH) // STRIDE + 1 for side in shape[1:])
        self.patches = nn.Conv2d(1, width, PATCH, STRIDE)
        self.cls_token, self.distillation_token, self.position_embeddings = (
            nn.Parameter(0.02 * torch.randn(1, count, width))
            for count in (1, 1, _TOKENS + self._grid[0] * self._grid[1])
        )
        self.layer = nn.Sequential(*(_Layer(width) for _ in range(layers)))
        self.layernorm, self.head_layernorm = (nn.LayerNorm(width, EPSILON) for _ in range(2))

    def adapted(self, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
        tensors = {key: t for key, t in tensors.items() if not key.startswith(_IMAGENET_HEADS)}
        for pattern, name in (_HUB_NAMES | _MAKERS_NAMES).items():
            tensors = {re.sub(pattern, name, key): tensor for key, tensor in tensors.items()}
        for key in [key for key, tensor in tensors.items() if ".qkv." in key and tensor.ndim]:
            thirds = zip(("query", "key", "value"), tensors.pop(key).tensor_split(3), strict=True)
            tensors |= {key.replace("qkv", name): third for name, third in thirds}
        positions = tensors.get("position_embeddings")
        if (
            positions is not None
            and positions.ndim == 3
            and positions.shape[1] not in (_TOKENS, self.position_embeddings.shape[1])
            and (positions.shape[1] - _TOKENS) % PRETRAINED_ROWS == 0
        ):
            tensors["position_embeddings"] = self._regridded(positions.float())
        return tensors

    def _regridded(self, positions: Tensor) -> Tensor:
        """As its makers do: a shorter axis takes the middle, and a longer one interpolates."""
        grid = positions[:, _TOKENS:].mT.unflatten(2, (PRETRAINED_ROWS, -1))
        for axis, wanted in enumerate(self._grid, 2):
            if wanted < grid.shape[axis]:
                grid = grid.narrow(axis, grid.shape[axis] // 2 - wanted // 2, wanted)
        grid = functional.interpolate(grid, self._grid, mode="bilinear")
        return torch.cat([positions[:, :_TOKENS], grid.flatten(2).mT], dim=1)

    def forward(self, images: Tensor) -> Tensor:
        tokens = torch.cat([self.cls_token, self.distillation_token], dim=1)
        x = torch.cat([tokens.expand(len(images), -1, -1), self.patches(images).flatten(2).mT], 1)
        x = self.layer(x + self.position_embeddings)
        return self.head_layernorm(self.layernorm(x[:, :_TOKENS]).mean(dim=1))


class _Layer(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.layernorm_before, self.layernorm_after = (
            nn.LayerNorm(width, EPSILON) for _ in range(2)
        )
        self.query, self.key, self.value, self.attended = (
            nn.Linear(width, width) for _ in range(4)
        )
        self.expansion, self.contraction = nn.Linear(width, 4 * width), nn.Linear(4 * width, width)

    def forward(self, x: Tensor) -> Tensor:
        normed = self.layernorm_before(x)
        query, key, value = (
            projection(normed).unflatten(2, (-1, HEAD_WIDTH)).transpose(1, 2)
            for projection in (self.query, self.key, self.value)
        )
        heads = functional.scaled_dot_product_attention(query, key, value)
        x = x + self.attended(heads.transpose(1, 2).flatten(2))
        return x + self.contraction(functional.gelu(self.expansion(self.layernorm_after(x))))
