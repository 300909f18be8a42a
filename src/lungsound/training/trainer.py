"""One member in training: its steps, and the state that they change."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from torch import Tensor, nn

from lungsound.audio.tensors import to_device
from lungsound.training.epochs import EpochPlan, augmented_spectrograms
from lungsound.training.job import Job, Settings
from lungsound.training.losses import Loss
from lungsound.training.optimizers import make_optimizer, rate_factor
from lungsound.training.preparation import prepare


class Trainer:
    """Draws and rates follow from the epoch's number, so its state is weights and moments alone."""

    def __init__(self, job: Job, settings: Settings) -> None:
        self.job, self.settings = job, settings
        self.member, self.source_loss = prepare(job, settings)
        self.pool = self.member.segments(
            job.train.clips + job.copies.clips, job.train.devices + job.copies.devices
        )
        self.labels = np.concatenate([job.train.labels, job.copies.labels])[self.pool.clip]
        originals = int((self.pool.clip < len(job.train)).sum())
        params = settings.train
        self.plan = EpochPlan(len(self.pool), originals, params.batch_size, settings.augment)

        pretrained = list(self.member.network.backbone.parameters())
        pretrained += self.source_loss.parameters() if self.source_loss else []
        counts = np.bincount(job.train.labels, minlength=len(settings.blueprint.classes))
        self.loss = Loss(params, counts.tolist(), settings.code).to(settings.device)
        new = [*self.member.network.head.parameters(), *self.loss.parameters()]
        self.optimizer = make_optimizer(pretrained, new, params)
        self._full_rates = [group["lr"] for group in self.optimizer.param_groups]
        self._learners = nn.ModuleList(filter(None, [self.member, self.source_loss, self.loss]))

    def steps(self, epoch: int) -> Iterator[Tensor]:
        """Train through `epoch`, counted from 1, yielding each step's loss on the device."""
        rng, settings = self.job.reseed(epoch), self.settings
        self.member.train()
        for step, batch in enumerate(self.plan.batches(rng), (epoch - 1) * self.plan.steps):
            factor = rate_factor(step, settings.train.epochs * self.plan.steps, settings.train)
            for group, rate in zip(self.optimizer.param_groups, self._full_rates, strict=True):
                group["lr"] = rate * factor
            inputs = augmented_spectrograms(self.member, self.pool, batch, settings.augment, rng)
            yield self.step(inputs, to_device(self.labels[batch.rows], settings.device))

    def step(self, spectrograms: Tensor, labels: Tensor) -> Tensor:
        """Returns the loss of the task's head, which all methods share."""
        features = self.member.pooled(spectrograms)
        loss = self.loss(self.member.network.head(features), labels)
        (loss + self.source_loss(features, labels) if self.source_loss else loss).backward()
        self.optimizer.step()
        self.optimizer.zero_grad()
        return loss.detach()

    def state(self) -> dict[str, Any]:
        return {"weights": self._learners.state_dict(), "optimizer": self.optimizer.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        self._learners.load_state_dict(state["weights"])
        self.optimizer.load_state_dict(state["optimizer"])
