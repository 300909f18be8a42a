"""Stochastic normalisation (Kou et al., 2020), by Eqs. 4 to 8 of Nguyen and Pernkopf."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from lungsound.errors import InputError
from lungsound.params.transfer import StochnormParams


class StochNorm(nn.BatchNorm2d):
    """In training, each channel takes batch statistics with chance `p`, else moving ones.

    In evaluation it is BatchNorm, and its state has the same keys, so a saved model needs none
    of this. The moving variance is the biased one, as in the paper.
    """

    running_mean: Tensor
    running_var: Tensor
    momentum: float

    def __init__(self, pretrained: nn.BatchNorm2d, params: StochnormParams) -> None:
        super().__init__(
            pretrained.num_features,
            pretrained.eps,
            params.momentum,
            device=pretrained.weight.device,
        )
        self.load_state_dict(pretrained.state_dict())
        self.p = params.p

    def forward(self, x: Tensor) -> Tensor:
        if not self.training:
            return super().forward(x)
        return self.normalize(x, torch.bernoulli(torch.full_like(self.weight, self.p)))

    def normalize(self, x: Tensor, by_batch: Tensor) -> Tensor:
        """One training step; `by_batch` (channels,) is 1 where a channel takes batch statistics.

        Both branches are affine in x, so one fused BatchNorm with masked weights and one
        multiply-add give the same as computing both and selecting.
        """
        scale = self.weight * (1 - by_batch) * torch.rsqrt(self.running_var + self.eps)
        shift = self.bias - scale * self.running_mean.clone()  # the update below is in place
        # With a momentum of 1, batch_norm leaves this batch's own statistics in these.
        mean, variance = torch.zeros_like(self.running_mean), torch.zeros_like(self.running_var)
        y = functional.batch_norm(
            x, mean, variance, self.weight * by_batch, shift, True, 1.0, self.eps
        )
        count = x.numel() // self.num_features
        self.running_mean.lerp_(mean, self.momentum)
        self.running_var.lerp_(variance * (count - 1) / count, self.momentum)
        return torch.addcmul(y, x, scale.to(x.dtype)[:, None, None])


def use_stochnorm(backbone: nn.Module, params: StochnormParams) -> int:
    """Replace every BatchNorm, keeping its pretrained state, and return how many there were."""
    layers = [(n, m) for n, m in backbone.named_modules() if isinstance(m, nn.BatchNorm2d)]
    if not layers:
        raise InputError("StochNorm needs BatchNorm, which model.backbone lacks. Change method.")
    for name, layer in layers:
        backbone.set_submodule(name, StochNorm(layer, params))
    return len(layers)
