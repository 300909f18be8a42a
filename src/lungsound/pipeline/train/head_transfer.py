"""`model.adapt`: a trained model's own head is carried over to the new classes."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.vocabulary import Task, map_classes
from lungsound.nn.member import Member
from lungsound.pipeline.train.epochs import patient_weights
from lungsound.pipeline.train.folds import Clips

# The pull towards the head as it was, against the log loss summed over patients.
STIFFNESS = 0.1


@torch.no_grad()
def transfer_head(member: Member, head: nn.Linear, source: Task, part: Clips) -> None:
    """Each new class starts from the source's classes that mean the same.

    Then the logits are scaled, and each is shifted, to fit `part`. That moves the operating point,
    which travels between stethoscopes worse than the ranking does.
    """
    segments = member.segments(part.clips, part.devices)
    features = member.features(segments)
    mean = head(features).softmax(1).mean(0).clamp_min(1e-12)
    shares = _kinship(source, member.blueprint.task).to(mean.device) * mean
    shares /= shares.sum(1, keepdim=True)
    weight, bias = shares @ head.weight, shares @ head.bias
    weights = patient_weights(np.array(part.patients)[segments.clip])
    scale, shifts = _fitted(
        functional.linear(features, weight, bias).cpu().double(),
        torch.from_numpy(part.labels[segments.clip]),
        torch.from_numpy(weights * len(set(part.patients)) / weights.sum()),
    )
    state = {"weight": scale * weight, "bias": scale * bias + shifts.to(bias)}
    member.network.head.load_state_dict(state)


def _kinship(source: Task, task: Task) -> Tensor:
    """(classes, source classes): true where they meet. Else any abnormal class is the nearest."""
    mapping = map_classes(source, task)
    theirs = np.array([mapping.of_model[name] for name in source.classes])
    rows = [theirs == mapping.of_data[name] for name in task.classes]
    abnormal = np.isin(source.classes, source.abnormal)
    return torch.from_numpy(np.array([row if row.any() else abnormal for row in rows]))


@torch.enable_grad()
def _fitted(logits: Tensor, labels: Tensor, weights: Tensor) -> tuple[float, Tensor]:
    """The scale, which is positive, and the shifts that have the least log loss."""
    values = torch.zeros(1 + logits.shape[1], dtype=logits.dtype, requires_grad=True)
    optimizer = torch.optim.LBFGS([values], max_iter=100, line_search_fn="strong_wolfe")

    def loss() -> Tensor:
        optimizer.zero_grad()
        losses = functional.cross_entropy(
            logits * values[0].exp() + values[1:], labels, reduction="none"
        )
        (total := losses @ weights + STIFFNESS * values.square().sum()).backward()
        return total

    optimizer.step(loss)
    return values[0].exp().item(), values[1:].detach()
