"""Stochastic normalisation (Kou et al., 2020), by Eqs. 4 to 8 of Nguyen and Pernkopf."""

from typing import Any

import torch
from torch import Tensor, nn

from lungsound.core.errors import InputError
from lungsound.nn.member import Member
from lungsound.pipeline.train.folds import FoldData
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.methods.cotuning import Cotuning
from lungsound.pipeline.train.params import StochnormParams


class StochasticNormalisation:
    def __init__(self, job: Job) -> None:
        self._job = job

    def prepare(self, backbone: nn.Module) -> None:
        layers = use_stochnorm(backbone, self._job.params.stochnorm)
        print(f"{self._job.title}: StochNorm replaces {layers} BatchNorm layers")


class StochNorm(nn.BatchNorm2d):
    """In training, each channel takes batch statistics with chance `p`, else moving ones.

    In evaluation it is BatchNorm, and its state has the same keys, so a saved model needs none
    of this. The moving variance is the biased one, as in the paper.
    """

    running_mean: Tensor
    running_var: Tensor
    momentum: float

    def __init__(
        self, pretrained: nn.BatchNorm1d | nn.BatchNorm2d, params: StochnormParams
    ) -> None:
        super().__init__(
            pretrained.num_features,
            pretrained.eps,
            params.momentum,
            device=pretrained.weight.device,
        )
        self.load_state_dict(pretrained.state_dict())
        self.p = params.p

    def forward(self, x: Tensor) -> Tensor:
        if x.ndim < 4:  # it stands in for a BatchNorm1d
            return self.forward(x.reshape(*x.shape[:2], -1, 1)).reshape(x.shape)
        if not self.training:
            return super().forward(x)
        return self.normalize(x, torch.bernoulli(torch.full_like(self.weight, self.p)))

    def normalize(self, x: Tensor, by_batch: Tensor) -> Tensor:
        """One training step; `by_batch` (channels,) is 1 where a channel takes batch statistics."""
        moving_inverse = torch.rsqrt(self.running_var + self.eps)
        moving_mean = self.running_mean.clone()  # the update below is in place
        y, mean, variance = _Normalization.apply(
            x, self.weight, self.bias, by_batch, moving_mean, moving_inverse, self.eps
        )
        self.running_mean.lerp_(mean, self.momentum)
        self.running_var.lerp_(variance, self.momentum)
        return y


class _Normalization(torch.autograd.Function):
    """Both branches are affine in x, so each direction is BatchNorm's own kernel with masked
    weights, and one multiply-add. Autograd would pass over x four more times.
    """

    @staticmethod
    def forward(
        context: Any,
        x: Tensor,
        weight: Tensor,
        bias: Tensor,
        by_batch: Tensor,
        moving_mean: Tensor,
        moving_inverse: Tensor,
        eps: float,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The output, and the batch's mean and biased variance."""
        masked, scale = weight * by_batch, weight * (1 - by_batch) * moving_inverse
        # With a momentum of 1, the kernel leaves this batch's own statistics in these.
        mean, variance = torch.zeros_like(weight), torch.zeros_like(weight)
        y, *kept = torch.native_batch_norm(
            x, masked, bias - scale * moving_mean, mean, variance, True, 1.0, eps
        )
        variance *= 1 - len(weight) / x.numel()
        scale = scale.to(x.dtype)[:, None, None]
        # x by the moving statistics is `ratio` times x by the batch's, plus `offset`.
        ratio = torch.lerp(
            (variance + eps).sqrt() * moving_inverse, torch.ones_like(mean), by_batch
        )
        offset = (mean - moving_mean) * moving_inverse * (1 - by_batch)
        context.save_for_backward(x, masked, scale, ratio, offset, *kept)
        context.mark_non_differentiable(mean, variance)
        context.eps = eps
        return y.addcmul_(x, scale), mean, variance

    @staticmethod
    def backward(context: Any, upstream: Tensor, *_: Tensor) -> tuple[Tensor | None, ...]:
        x, masked, scale, ratio, offset, *kept = context.saved_tensors
        of_x, of_weight, of_bias = torch.ops.aten.native_batch_norm_backward(
            upstream, x, masked, None, None, *kept, True, context.eps, [True, True, True]
        )
        of_weight = ratio * of_weight + offset * of_bias
        return of_x.addcmul_(upstream, scale), of_weight, of_bias, None, None, None, None


def use_stochnorm(backbone: nn.Module, params: StochnormParams) -> int:
    """Replace every BatchNorm, keeping its pretrained state, and return how many there were."""
    layers = [
        (name, layer)
        for name, layer in backbone.named_modules()
        if isinstance(layer, nn.BatchNorm1d | nn.BatchNorm2d)
    ]
    if not layers:
        raise InputError("StochNorm needs BatchNorm, which model.backbone lacks. Change method.")
    for name, layer in layers:
        if not layer.affine or not layer.track_running_stats:
            raise InputError(
                f"StochNorm needs BatchNorm with weights and moving statistics, which {name} of "
                "model.backbone lacks. Change method."
            )
        backbone.set_submodule(name, StochNorm(layer, params))
    return len(layers)


class CotuningWithStochnorm(Cotuning):
    def __init__(
        self, job: Job, data: FoldData, member: Member, source_head: nn.Linear | None
    ) -> None:
        super().__init__(job, data, member, source_head)
        self.prepare = StochasticNormalisation(job).prepare
