"""A detector's loss: on each frame, on each mark's frames together, and on the events' edges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from lungsound.tasks.detection.frames import LOGIT, TO_START
from lungsound.tasks.detection.targets import Targets

BAG_WEIGHT, EDGE_WEIGHT, BREATHING_WEIGHT = 0.5, 0.5, 0.2
EDGE_SLACK = 0.05  # seconds, within which the loss is a square


class Lesson(NamedTuple):
    """Under mixup, an input has two."""

    row: int  # of the batch
    share: float
    targets: Targets


def frame_loss(answers: Tensor, breathing: Tensor, lessons: Sequence[Lesson]) -> Tensor:
    """From what `FrameHead` gives."""

    def tensor(arrays: object) -> Tensor:
        return torch.from_numpy(np.array(arrays, np.float32)).to(answers.device)

    def mean(losses: Tensor, weights: Tensor, shares: Tensor) -> Tensor:
        weights = weights * shares.view(-1, *[1] * (weights.ndim - 1))
        return (losses * weights).sum() / weights.sum().clamp_min(1)

    def entropy(logits: Tensor, labels: object) -> Tensor:
        return functional.binary_cross_entropy_with_logits(logits, tensor(labels), reduction="none")

    rows, each_share, each = zip(*lessons, strict=True)
    wanted, shares = Targets._make(zip(*each, strict=True)), tensor(each_share)
    answers, breathing = answers[list(rows)], breathing[list(rows)]
    logits = answers[..., LOGIT]
    misses = functional.smooth_l1_loss(
        answers[..., TO_START:], tensor(wanted.distances), reduction="none", beta=EDGE_SLACK
    )
    owners = np.repeat(np.arange(len(lessons)), [len(own) for own in wanted.bags]).tolist()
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
