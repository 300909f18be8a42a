"""Replays the backbone on a GPU, which runs its kernels faster than Python can start them."""

from collections.abc import Callable
from typing import cast

import torch
from torch import Tensor, nn

from lungsound.nn.member import Member
from lungsound.pipeline.train.job import Job


def can_replay(job: Job, member: Member) -> bool:
    """A graph has one shape of input, and runs no Python, on which a user's part may depend."""
    params = job.params
    return (
        member.frontend.gains.is_cuda
        and not (params.segment.multiple or params.segment.hears_surroundings)
        and not params.augment.playback.probability
        and params.augment.mixup.name in ("none", "random")
        and not job.custom_code
        and params.model.freeze < 1
    )


class _Pooling(nn.Module):
    def __init__(self, member: Member) -> None:
        super().__init__()
        self.backbone, self._pooled = member.network.backbone, member.pooled

    def forward(self, pictures: Tensor) -> Tensor:
        return self._pooled(pictures)


def recorded(member: Member, pictures: Tensor) -> Callable[[Tensor], Tensor]:
    """`member.pooled` in training. Its trial runs leave no trace, so a resumed job repeats."""
    pooling = _Pooling(member)
    statistics = [buffer.clone() for buffer in pooling.buffers()]
    with torch.random.fork_rng([pictures.device]):
        replay = torch.cuda.make_graphed_callables(
            pooling, (pictures.clone(),), allow_unused_input=True
        )
    for buffer, before in zip(pooling.buffers(), statistics, strict=True):
        buffer.copy_(before)
    return cast("Callable[[Tensor], Tensor]", replay)
