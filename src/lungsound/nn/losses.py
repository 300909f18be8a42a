"""The loss on a classifier's head, and a detector's on its frames, marks and edges."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.errors import InputError
from lungsound.core.registry import is_custom
from lungsound.core.vocabulary import Task
from lungsound.nn.tensors import to_device
from lungsound.tasks.detection.frames import LOGIT, TO_START
from lungsound.tasks.detection.marks import Targets
from lungsound.tasks.params import LOSSES, LossParams

ClassWeights = Literal["none", "inverse_sqrt", "inverse"]
_POWERS = {"none": 0.0, "inverse_sqrt": -0.5, "inverse": -1.0}


class CrossEntropy(nn.Module):
    """The mean over a batch, weighted by a power of each class's number of training items."""

    weights: Tensor | None

    def __init__(self, counts: Tensor, class_weights: ClassWeights = "none") -> None:
        super().__init__()
        weights = counts.clamp_min(1) ** _POWERS[class_weights]
        self.register_buffer("weights", None if class_weights == "none" else weights)

    def forward(self, logits: Tensor, labels: Tensor) -> Tensor:
        if self.weights is None:
            return functional.cross_entropy(logits, labels)
        weighted = _as_probabilities(labels, logits) * self.weights
        return -(weighted * logits.log_softmax(1)).sum() / weighted.sum()


class BinaryCrossEntropy(nn.Module):
    """Eq. 4 of Ma et al., a sigmoid for each class, as a mean over items and classes.

    Summed over classes, it does not learn at their rate of 0.12.

    An abnormal class's positive examples weigh `abnormal` times what `class_weights` gives them,
    which is 1 for the largest class.
    """

    weights: Tensor

    def __init__(
        self,
        counts: Tensor,
        task: Task,
        abnormal: Annotated[float, Field(gt=0, le=1000)] = 1,
        class_weights: ClassWeights = "none",
    ) -> None:
        super().__init__()
        factors = torch.tensor([abnormal if name in task.abnormal else 1 for name in task.classes])
        shares = counts.clamp_min(1) / counts.max()
        self.register_buffer("weights", factors * shares ** _POWERS[class_weights])

    def forward(self, logits: Tensor, labels: Tensor) -> Tensor:
        return functional.binary_cross_entropy_with_logits(
            logits, _as_probabilities(labels, logits), pos_weight=self.weights
        )


class Loss(nn.Module):
    """One number from logits (batch, classes) and class indices (batch,).

    Under mixup the labels are probabilities (batch, classes). `counts` is the number of training
    items of each class.
    """

    def __init__(
        self, params: LossParams, task: Task, counts: list[int], code: Path | None
    ) -> None:
        super().__init__()
        self.function: Callable[[Tensor, Tensor], Tensor] = LOSSES.build(
            params.loss, params.loss_options, code, counts=torch.tensor(counts).float(), task=task
        )
        self._name, self._code = params.loss, code
        # How much an example of each class counts. What a user's own loss does is unknown.
        weighing = None if is_custom(params.loss) else getattr(self.function, "weights", None)
        self.class_weights = (
            np.ones(len(counts)) if weighing is None else weighing.numpy().astype(float)
        )

    def forward(self, logits: Tensor, labels: Tensor) -> Tensor:
        with LOSSES.explaining(self._name, self._code):
            loss = self.function(logits, labels)
        if not isinstance(loss, Tensor) or loss.ndim or not loss.requires_grad:
            raise InputError(
                f"train.loss: {self._name} must give one number for a batch, as a tensor with a "
                "gradient, such as the mean over its items."
            )
        return loss


def _as_probabilities(labels: Tensor, logits: Tensor) -> Tensor:
    return labels if labels.ndim == 2 else torch.zeros_like(logits).scatter_(1, labels[:, None], 1)


BAG_WEIGHT, EDGE_WEIGHT, BREATHING_WEIGHT = 0.5, 0.5, 0.2
EDGE_SLACK = 0.05  # seconds, within which the loss is a square


class Target(NamedTuple):
    """Under mixup, an input has two."""

    row: int  # of the batch
    share: float
    targets: Targets


def frame_loss(answers: Tensor, breathing: Tensor, targets: Sequence[Target]) -> Tensor:
    """From what `FrameHead` gives."""

    def tensor(arrays: object) -> Tensor:
        return to_device(np.array(arrays, np.float32), answers.device)

    def mean(losses: Tensor, weights: Tensor, shares: Tensor) -> Tensor:
        weights = weights * shares.view(-1, *[1] * (weights.ndim - 1))
        return (losses * weights).sum() / weights.sum().clamp_min(1)

    def entropy(logits: Tensor, labels: object) -> Tensor:
        return functional.binary_cross_entropy_with_logits(logits, tensor(labels), reduction="none")

    rows, each_share, columns = zip(*targets, strict=True)
    wanted, shares = Targets._make(zip(*columns, strict=True)), tensor(each_share)
    answers, breathing = (x[to_device(np.array(rows), x.device)] for x in (answers, breathing))
    logits = answers[..., LOGIT]
    misses = functional.smooth_l1_loss(
        answers[..., TO_START:], tensor(wanted.distances), reduction="none", beta=EDGE_SLACK
    )
    in_bags = np.repeat(np.arange(len(targets)), [len(bag) for bag in wanted.bags])
    owners = to_device(in_bags, answers.device)
    bags = tensor(np.concatenate(wanted.bags))
    pooled = (logits[owners] + bags.log()).logsumexp(dim=(1, 2)) - bags.sum(dim=(1, 2)).log()
    of_bags = entropy(pooled, np.concatenate(wanted.bag_labels))
    of_breathing = entropy(breathing, wanted.breathing)
    return (
        mean(entropy(logits, wanted.present), tensor(wanted.weights), shares)
        + BAG_WEIGHT * mean(of_bags, torch.ones_like(of_bags), shares[owners])
        + EDGE_WEIGHT * mean(misses, tensor(wanted.distance_weights), shares)
        + BREATHING_WEIGHT * mean(of_breathing, tensor(wanted.breathing_weights), shares)
    )
