"""The loss on the task's own head."""

from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn

from lungsound.errors import InputError
from lungsound.params.train import TrainParams
from lungsound.slots import Slot

LOSSES = Slot("train.loss", "train.loss_options", {"cross_entropy": lambda: nn.CrossEntropyLoss()})


class Loss(nn.Module):
    """One number from logits (batch, classes) and class indices (batch,).

    `counts` is the number of training items of each class.
    """

    def __init__(self, params: TrainParams, counts: list[int], code: Path | None) -> None:
        super().__init__()
        self.function: Callable[[Tensor, Tensor], Tensor] = LOSSES.build(
            params.loss, params.loss_options, code, counts=torch.tensor(counts).float()
        )
        self._name, self._code = params.loss, code

    def forward(self, logits: Tensor, labels: Tensor) -> Tensor:
        with LOSSES.explaining(self._name, self._code):
            loss = self.function(logits, labels)
        if not isinstance(loss, Tensor) or loss.ndim or not loss.requires_grad:
            raise InputError(
                f"train.loss: {self._name} must give one number for a batch, as a tensor with a "
                "gradient, such as the mean over its items."
            )
        return loss
