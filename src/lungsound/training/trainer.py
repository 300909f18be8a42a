"""One member in training: its steps, and the state that they change."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from lungsound.audio.tensors import to_device
from lungsound.training.epochs import Batch, EpochPlan, augmented_spectrograms
from lungsound.training.job import Job, Settings
from lungsound.training.losses import Loss
from lungsound.training.mixup import Pool, make_mixer
from lungsound.training.optimizers import make_optimizer
from lungsound.training.preparation import prepare
from lungsound.training.prior import drawn_counts, original_counts
from lungsound.training.schedules import Schedule


class Trainer:
    """Draws and rates follow from the epoch's number, so its state is weights and moments alone."""

    def __init__(self, job: Job, settings: Settings) -> None:
        self.job, self.settings = job, settings
        self.member, self.source_loss = prepare(job, settings)
        learnt, task, params = job.train + job.copies, settings.blueprint.task, settings.train
        self.pool = self.member.segments(learnt.clips, learnt.devices)
        self.labels = learnt.labels[self.pool.clip]
        originals = int((self.pool.clip < len(job.train)).sum())
        self.plan = EpochPlan(
            len(self.pool),
            originals,
            params.batch_size,
            settings.augment,
            patients=np.array(learnt.patients)[self.pool.clip],
            lengths=self.pool.lengths if settings.blueprint.segment.multiple else None,
        )
        normal_rows = np.flatnonzero(self.labels == task.classes.index(task.normal))
        self.backgrounds = [self.pool.pieces[row] for row in normal_rows]
        self.schedule = Schedule(params, self.plan.steps)
        labelled = Pool(task, self.labels, learnt.groups[self.pool.clip])
        self._mixer = make_mixer(settings.augment.mixup, labelled)
        if self._mixer:
            print(f"{job.title}: mixup of {self._mixer}")

        pretrained = list(self.member.network.backbone.parameters())
        pretrained += self.source_loss.parameters() if self.source_loss else []
        counts = np.bincount(job.train.labels, minlength=len(task.classes))
        self.loss = Loss(params, task, counts.tolist(), settings.code).to(settings.device)
        if settings.blueprint.decision.rule == "as":
            prior = drawn_counts(self.plan, labelled, self._mixer) * self.loss.class_weights
            self.member.fit_decision(original_counts(self.plan, labelled), prior)
        new = [*self.member.network.head.parameters(), *self.loss.parameters()]
        self.optimizer = make_optimizer(pretrained, new, params)
        self._full_rates = [group["lr"] for group in self.optimizer.param_groups]
        learners = [self.member.network, self.source_loss, self.loss]
        self._learners = nn.ModuleList(filter(None, learners))

    def steps(self, epoch: int) -> Iterator[Tensor]:
        """Train through `epoch`, counted from 1, yielding each step's loss on the device."""
        rng = self.job.reseed(epoch)
        self.member.train()
        for step, batch in enumerate(self.plan.batches(rng), (epoch - 1) * self.plan.steps):
            factor = self.schedule.factor(step)
            for group, rate in zip(self.optimizer.param_groups, self._full_rates, strict=True):
                group["lr"] = rate * factor
            yield self.step(*self.inputs(batch, rng))

    def inputs(self, batch: Batch, rng: Generator) -> tuple[Tensor, Tensor]:
        """The front end's output, augmented, and class indices or, under mixup, probabilities."""
        params, device = self.settings.augment, self.settings.device
        mix = self._mixer(batch.rows, rng) if self._mixer else None
        batch = batch.extended(mix.rows) if mix else batch
        x = augmented_spectrograms(self.member, self.pool, batch, params, rng, self.backgrounds)
        if not mix:
            return x, to_device(self.labels[batch.rows], device)
        first, second = (x[to_device(places, device)] for places in (mix.first, mix.second))
        shares, labels = (to_device(v.astype(np.float32), device) for v in (mix.shares, mix.labels))
        return torch.lerp(second, first, shares[:, None, None]), labels

    def step(self, spectrograms: Tensor, labels: Tensor) -> Tensor:
        """Returns the loss of the task's head, which all methods share."""
        features = self.member.pooled(spectrograms)
        logits = self.member.network.head(functional.dropout(features, self.settings.dropout))
        loss = self.loss(logits, labels)
        (loss + self.source_loss(features, labels) if self.source_loss else loss).backward()
        self.optimizer.step()
        self.optimizer.zero_grad()
        return loss.detach()

    def state(self) -> dict[str, Any]:
        return {"weights": self._learners.state_dict(), "optimizer": self.optimizer.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        self._learners.load_state_dict(state["weights"])
        self.optimizer.load_state_dict(state["optimizer"])
