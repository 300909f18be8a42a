"""A faster gradient of convolution weights, for CPUs whose widest instructions are AVX2.

There oneDNN takes over twice as long for that gradient as for the convolution itself. Matrix
products give the same sums, and can leave out the rows of padding, which are a large share of a
spectrogram's few rows in the late layers.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

_SIDE = 3  # 1x1 kernels and the stem's 7x7 gain nothing


def rowwise_is_faster(device: torch.device, bf16: bool) -> bool:
    """By instruction set and not by timing, so that a machine always rounds in one way."""
    return device.type == "cpu" and not bf16 and torch.backends.cpu.get_cpu_capability() == "AVX2"


def use_rowwise_gradients(network: nn.Module) -> None:
    """Changes no parameter, no key of the state and no output."""
    for layer in network.modules():
        if (
            type(layer) is nn.Conv2d
            and (layer.kernel_size, layer.padding) == ((_SIDE, _SIDE), (1, 1))
            and (layer.dilation, layer.groups, layer.padding_mode) == ((1, 1), 1, "zeros")
            and layer.bias is None
        ):
            layer.__class__ = RowwiseConv2d


class RowwiseConv2d(nn.Conv2d):
    def forward(self, x: Tensor) -> Tensor:
        return _Convolution.apply(x, self.weight, self.stride)


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, x: Tensor, weight: Tensor, stride: tuple[int, int]) -> Tensor:
        context.save_for_backward(x, weight)
        context.stride = stride
        return functional.conv2d(x, weight, stride=stride, padding=1)

    @staticmethod
    def backward(context: Any, upstream: Tensor) -> tuple[Tensor | None, Tensor, None]:
        x, weight = context.saved_tensors
        wanted = [context.needs_input_grad[0], False, False]
        of_x, _, _ = torch.ops.aten.convolution_backward(
            upstream, x, weight, None, context.stride, [1, 1], [1, 1], False, [0, 0], 1, wanted
        )
        return of_x, _weight_gradient(x, upstream, context.stride), None


def _weight_gradient(x: Tensor, upstream: Tensor, stride: tuple[int, int]) -> Tensor:
    """(out, in, 3, 3), from `x` (batch, in, rows, frames) and the output's gradient."""
    inputs, outputs = x.shape[1], upstream.shape[1]
    padded = functional.pad(x.permute(2, 0, 3, 1), (0, 0, 1, 1))
    windows = padded.unfold(2, _SIDE, stride[1]).transpose(3, 4)  # rows, batch, frames, 3, in
    upstream_rows = upstream.permute(2, 0, 3, 1).flatten(1, 2)  # rows, batch * frames, out
    total = x.new_zeros(_SIDE, _SIDE * inputs, outputs)
    for row, view in enumerate(windows):
        patches = view.reshape(-1, _SIDE * inputs).T  # one row at a time stays in the cache
        for kernel_row in range(_SIDE):
            output_row, skipped = divmod(row + 1 - kernel_row, stride[0])
            if not skipped and 0 <= output_row < len(upstream_rows):
                total[kernel_row].addmm_(patches, upstream_rows[output_row])
    gradient = total.view(_SIDE, _SIDE, inputs, outputs).permute(3, 2, 0, 1)
    return gradient.contiguous(memory_format=torch.channels_last)
