"""Which frames of which pictures a network pools, where an item fills only a part of one."""

from typing import NamedTuple

from torch import Tensor
from torch.nn import functional


class Focus(NamedTuple):
    rows: Tensor  # (items,): each one's picture in the batch
    cover: Tensor  # (items, frames): how much of each of that picture's frames it fills

    def shares(self, stride: int) -> Tensor:
        """(items, frames of a map): each row sums to 1. A map keeps every `stride`th frame."""
        cover = functional.avg_pool1d(self.cover[:, None], stride + 1, stride, stride // 2)[:, 0]
        # An item may lie past the map's last frame, which is then the nearest.
        cover[:, -1] += 1e-20
        return cover / cover.sum(dim=1, keepdim=True)
