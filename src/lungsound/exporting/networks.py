"""The networks: a ResNet, the heads, and the screen."""

import numpy as np
import torch
from torch import nn

from lungsound.exporting.graph import Value, op
from lungsound.exporting.sound import power_spectra
from lungsound.models import screen as screening
from lungsound.models.backbones.resnet import ResNet
from lungsound.tasks.detection.head import FrameHead
from lungsound.tasks.screening import FADE, KINDS, MOST_PITCHED, PITCHED


def through(x: Value, *layers: nn.Module) -> Value:
    for layer in layers:
        match layer:
            case nn.Sequential():
                x = through(x, *layer)
            case nn.Conv1d() | nn.Conv2d():
                x = _convolved(x, layer, layer.weight, layer.bias)
            case nn.BatchNorm1d() | nn.BatchNorm2d():
                moments = layer.running_mean, layer.running_var
                x = op.BatchNormalization(x, layer.weight, layer.bias, *moments, epsilon=layer.eps)
            case nn.LayerNorm():
                x = op.LayerNormalization(x, layer.weight, layer.bias, epsilon=layer.eps)
            case nn.Linear():
                x = x @ layer.weight.T if layer.bias is None else x @ layer.weight.T + layer.bias
            case nn.ReLU():
                x = op.Relu(x)
            case nn.Identity():
                pass
            case _:
                x = _residual(x, dict(layer.named_children()))
    return x


def _convolved(x: Value, like: nn.Conv1d | nn.Conv2d, *weights: torch.Tensor | None) -> Value:
    return op.Conv(x, *weights, strides=like.stride, pads=list(like.padding) * 2)


def _residual(x: Value, block: dict[str, nn.Module]) -> Value:
    """A block of torchvision's, with two convolutions or three."""
    turns = [
        (block[f"conv{n}"], block[f"bn{n}"], nn.ReLU()) for n in (1, 2, 3) if f"bn{n}" in block
    ]
    shortcut = through(x, block["downsample"]) if "downsample" in block else x
    return op.Relu(through(x, *[layer for turn in turns for layer in turn][:-1]) + shortcut)


def maps_of(pictures: Value, backbone: ResNet, stages: int) -> list[Value]:
    grey = backbone.conv1.weight.sum(dim=1, keepdim=True)
    x = through(_convolved(op.Unsqueeze(pictures, [1]), backbone.conv1, grey), backbone.bn1)
    x = op.Relu(op.MaxPool(x, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4))
    return [x := through(x, backbone.get_submodule(f"layer{n + 1}")) for n in range(stages)]


def pooled(pictures: Value, backbone: ResNet, cover: Value | None) -> Value:
    """`cover` (frames,) is the share of each frame that the item fills."""
    stages = len(backbone.channels)
    frames = _frames(maps_of(pictures, backbone, stages)[-1])
    scores = through(frames, backbone.attention) if backbone.attention else frames * 0.0
    if cover is not None:
        stride = 2 ** (1 + stages)
        shares = op.AveragePool(
            op.Reshape(cover, [1, 1, -1]), kernel_shape=[stride + 1], strides=[stride],
            pads=[stride // 2] * 2, count_include_pad=1,
        )  # fmt: skip
        scores = scores + op.Log(op.Reshape(shares, [-1, 1]) + 1e-30)
    return through((op.Softmax(scores, axis=1) * frames).sum(1), backbone.fc)


def frame_answers(maps: list[Value], head: FrameHead) -> Value:
    """(batch, frames, all of the head's outputs)."""
    places = op.Range(0, maps[0].size(3), 1)
    rows = [op.Gather(_frames(own), places / 2**n, axis=1) for n, own in enumerate(maps)]
    joined = through(op.Concat(*rows, axis=2), head.joining)
    heard = op.GRU(
        op.Transpose(joined, perm=[1, 0, 2]),
        _gates(head.context, "weight_ih"),
        _gates(head.context, "weight_hh"),
        torch.cat([_gates(head.context, name) for name in ("bias_ih", "bias_hh")], dim=1),
        direction="bidirectional",
        hidden_size=head.context.hidden_size,
        linear_before_reset=1,
    )
    heard = op.Reshape(op.Transpose(heard, perm=[2, 0, 1, 3]), [0, 0, -1])
    return through(op.Concat(joined, heard, axis=2), head.answers)


def _gates(gru: nn.GRU, name: str) -> torch.Tensor:
    """Of both directions. ONNX has the update gate first, and torch the reset gate."""
    each = (gru.get_parameter(f"{name}_l0{way}").chunk(3) for way in ("", "_reverse"))
    return torch.stack([torch.cat([update, reset, new]) for reset, update, new in each])


def _frames(own_map: Value) -> Value:
    return op.Transpose(own_map.mean(2), perm=[0, 2, 1])


def breathing(waves: Value, screen: screening.Screen) -> Value:
    """(batch, steps)."""
    power = power_spectra(waves, screen.window, screen.hop, screening.BINS, "zero")
    level = _moving_mean(power.sum(1, keep=True), screening.LEVEL_FRAMES) + screening.LEAST_POWER
    pictures = op.Log(power / level + screening.FLOOR) - np.log(screening.FLOOR) / 2
    x = through(op.Unsqueeze(pictures, [1]), screen.in_spectra)
    x = op.Transpose(op.Reshape(op.Transpose(x, perm=[0, 3, 1, 2]), [0, 0, -1]), perm=[0, 2, 1])
    each = _moving_mean(op.Softmax(through(x, screen.in_time), axis=1), screening.SMOOTHED_STEPS)
    pitched = op.Gather(each, PITCHED, axis=1).sum(1)
    fade = op.Clip((pitched - MOST_PITCHED) / -FADE, 0.0, 1.0)
    return op.Gather(each, KINDS.index("breathing"), axis=1) * fade


def _moving_mean(values: Value, size: int) -> Value:
    return op.AveragePool(values, kernel_shape=[size], pads=[size // 2] * 2)
