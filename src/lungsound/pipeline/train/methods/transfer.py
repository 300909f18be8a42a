"""A transfer method in use: the two hooks through which the one loop calls it."""

import torch
from torch import Tensor, nn

from lungsound.core.errors import InputError
from lungsound.nn.member import Member
from lungsound.pipeline.train.folds import FoldData
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.params import METHODS


class Vanilla:
    """It leaves the pretrained network as it is, and adds no loss."""


class Transfer(nn.Module):
    """A method that is a module is checkpointed, and its parameters learn with the backbone.

    It is dropped once training ends, so the saved network must do without it.
    """

    def __init__(
        self, job: Job, data: FoldData, member: Member, source_head: nn.Linear | None
    ) -> None:
        super().__init__()
        self._name, self._code = job.params.method, job.custom_code
        self.method = METHODS.build(
            self._name,
            job.params.train.method_options,
            self._code,
            job=job,
            data=data,
            member=member,
            width=member.network.width,
            counts=torch.from_numpy(member.blueprint.task.counts(data.train.labels)).float(),
            source_head=source_head,
        )
        has_a_hook = hasattr(self.method, "prepare") or hasattr(self.method, "loss")
        if METHODS[self._name].changes_training and not has_a_hook:
            raise InputError(
                f"method: {self._name} must give an object with prepare(backbone), "
                "loss(features, labels), or both."
            )

    def prepare(self, backbone: nn.Module) -> None:
        """Called once, when the backbone has its pretrained weights."""
        if not hasattr(self.method, "prepare"):
            return
        before = _shapes(backbone)
        with METHODS.explaining(self._name, self._code):
            self.method.prepare(backbone)
        if changed := before ^ _shapes(backbone):
            raise InputError(
                f"method: {self._name} adds, removes or reshapes {min(changed)[0]} of the "
                "backbone, so the saved model would not open. Keep new weights in the method."
            )

    @property
    def has_loss(self) -> bool:
        return hasattr(self.method, "loss")

    def loss(self, features: Tensor, labels: Tensor) -> Tensor | int:
        """What is added to the task's loss, from the pooled features (batch, width)."""
        if not self.has_loss:
            return 0
        with METHODS.explaining(self._name, self._code):
            loss = self.method.loss(features, labels)
        if not isinstance(loss, Tensor) or loss.ndim:
            raise InputError(f"method: the loss of {self._name} must be a tensor of one number.")
        return loss


def _shapes(module: nn.Module) -> set[tuple[str, torch.Size]]:
    return {(key, tensor.shape) for key, tensor in module.state_dict().items()}
