"""Which epochs' weights a job keeps, and when it stops early."""

import copy
import math
from dataclasses import dataclass, field
from typing import Any

from torch import nn

from lungsound.training.params import TrainParams

Weights = dict[str, Any]


@dataclass
class Keeper:
    """Plain values and tensors, so that a checkpoint can hold them."""

    improved_in: int = 0
    best_merit: float = -math.inf
    # By epoch. None while they are still the network's own, which spares a checkpoint the copy.
    kept: dict[int, Weights | None] = field(default_factory=dict)

    def before_epoch(self, network: nn.Module) -> None:
        for epoch in [epoch for epoch, weights in self.kept.items() if weights is None]:
            self.kept[epoch] = copy.deepcopy(network.state_dict())

    def after_epoch(
        self, epoch: int, merit: float, is_cycles_end: bool, params: TrainParams
    ) -> None:
        # A tie goes to the later epoch, and so does a part that has no score.
        is_best = not merit < self.best_merit
        if is_best and merit != self.best_merit:  # but a plateau uses up patience
            self.improved_in, self.best_merit = epoch, merit
        if params.select == "snapshots" and is_cycles_end:
            self.kept[epoch] = None
        elif params.select in ("validation", "test") and is_best:
            self.kept = {epoch: None}

    def has_given_up(self, epoch: int, params: TrainParams) -> bool:
        return params.patience is not None and epoch - self.improved_in >= params.patience

    def chosen(self, network: nn.Module, last_epoch: int) -> dict[int, Weights]:
        """The latest first."""
        self.kept = self.kept or {last_epoch: None}
        self.before_epoch(network)
        return {epoch: self.kept[epoch] or {} for epoch in sorted(self.kept, reverse=True)}
