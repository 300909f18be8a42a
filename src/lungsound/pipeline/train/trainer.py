"""One member in training: its steps, and the state that they change."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.audio_store import Clip
from lungsound.core.errors import warn
from lungsound.features.segments import CENTRE
from lungsound.nn.backbones.base import Focus
from lungsound.nn.member import Member
from lungsound.nn.tensors import to_device
from lungsound.pipeline.augment.batch_effects import (
    Draw,
    augmented_pictures,
    chosen_rows,
    per_picture,
)
from lungsound.pipeline.augment.mixup import Mix, Pool, make_mixer
from lungsound.pipeline.augment.params import Roll
from lungsound.pipeline.augment.synthesis import BREATHS_REACHED, add_sound, classes_of_sounds
from lungsound.pipeline.train.epochs import (
    Batch,
    EpochPlan,
    Neighbours,
    drawn_counts,
    original_counts,
)
from lungsound.pipeline.train.folds import FoldData
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.methods.transfer import Transfer
from lungsound.pipeline.train.optimization import Schedule, frozen_layers, make_optimizer


class Trainer:
    """Draws and rates follow from the epoch's number, so its state is weights and moments alone."""

    def __init__(self, job: Job, data: FoldData, member: Member, transfer: Transfer) -> None:
        self.job, self.member, self.transfer = job, member, transfer
        self.device = member.frontend.gains.device
        learnt, task, params = data.train + data.copies, member.blueprint.task, job.params
        self.pool = member.segments(learnt.clips, learnt.devices)
        self.labels = learnt.labels[self.pool.clip]
        corpora = np.array(learnt.corpora)[self.pool.clip] if len(set(learnt.corpora)) > 1 else None
        self._normal = task.classes.index(task.normal)
        is_normal = self.labels == self._normal
        labelled = Pool(task, self.labels, learnt.groups[self.pool.clip])
        self._mixer = make_mixer(params.augment.mixup, labelled)
        if self._mixer:
            print(f"{job.title}: mixup of {self._mixer}")
        segment, self._effects, self._neighbours = member.blueprint.segment, params.augment, None
        if segment.hears_surroundings:
            self._neighbours = Neighbours(self.pool.pieces, segment, member.rate)
        if segment.hears_surroundings or task.detects:
            # Random crops shift the sound already, and every frame must keep its time.
            self._effects = params.augment.model_copy(update={"roll": Roll(probability=0)})
        self.plan = EpochPlan(
            len(self.pool),
            int((self.pool.clip < len(data.train)).sum()),
            params.train.batch_size,
            params.augment,
            patients=np.array(learnt.patients)[self.pool.clip],
            lengths=self.pool.lengths if segment.multiple else None,
            corpora=corpora,
            is_normal=is_normal if params.augment.draw == "balanced" else None,
            company=self._neighbours.company() if self._neighbours and not self._mixer else None,
        )
        normal: dict[object, list[Clip]] = defaultdict(list)
        for row in np.flatnonzero(is_normal):
            normal[corpora is not None and corpora[row]].append(self.pool.pieces[row])
        self.backgrounds = _in_equal_shares([*normal.values(), data.unlabelled])
        self.schedule = Schedule(params.train, self.plan.steps)

        self.loss = task.loss(params.train, data.train.labels, job.custom_code).to(self.device)
        self._synthetic = classes_of_sounds(task, task.counts(data.train.labels))
        self._chance = params.augment.synthetic.probability
        if self._chance and not task.detects and (self._synthetic < 0).all():
            warn("augment.synthetic adds nothing, because no class is a crackle or a wheeze.")
            self._chance = 0
        if member.class_weights is not None:
            drawn = drawn_counts(self.plan, labelled, self._mixer, self._neighbours)
            # A network tells synthetic sounds from real ones, so they add to no real class's prior.
            drawn[self._normal] *= 1 - self._chance * BREATHS_REACHED
            member.fit_decision(
                original_counts(self.plan, labelled), drawn * self.loss.class_weights
            )
        self._frozen = frozen_layers(member.network.backbone, params.model.freeze)
        # As one module, in which a method's own hold on the backbone counts once.
        pretrained = nn.ModuleList([member.network.backbone, transfer]).parameters()
        new = [*member.network.head.parameters(), *self.loss.parameters()]
        self.optimizer = make_optimizer(pretrained, new, params.train)
        self._full_rates = [group["lr"] for group in self.optimizer.param_groups]
        self._learners = nn.ModuleList([member.network, transfer, self.loss])

    def steps(self, epoch: int) -> Iterator[Tensor]:
        """Train through `epoch`, counted from 1, yielding each step's loss on the device."""
        rng = self.job.reseed(epoch)
        self.member.train()
        for layer in self._frozen:
            layer.training = False
        for step, batch in enumerate(self.plan.batches(rng), (epoch - 1) * self.plan.steps):
            factor = self.schedule.factor(step)
            for group, rate in zip(self.optimizer.param_groups, self._full_rates, strict=True):
                group["lr"] = rate * factor
            yield self.learn(batch, rng)

    def learn(self, batch: Batch, rng: Generator) -> Tensor:
        return self.step(*self.inputs(batch, rng))

    def inputs(self, batch: Batch, rng: Generator) -> tuple[Tensor, Tensor, Focus | None]:
        """The front end's output, augmented, and class indices or, under mixup, probabilities.

        With a focus, the labels are those of the items that it picks out.
        """
        mix = self._mixer(batch.rows, rng) if self._mixer else None
        batch = batch.extended(mix.rows) if mix else batch
        if self._neighbours:
            x, labels, focus = self._surrounded(self._neighbours, batch, rng)
        else:
            waves, lengths, _ = self.member.batch(self.pool, batch.rows)
            spans = np.column_stack([0 * lengths, lengths])
            labels = self._synthesised(waves, batch.rows, np.arange(len(waves)), spans, rng)
            x, focus = self._pictures(waves, lengths, batch, rng), None
        if not mix:
            return x, to_device(labels, self.device), focus
        if focus:
            cover = blended(focus.cover[:, None], mix)[:, 0]
            focus = Focus(torch.arange(len(cover), device=self.device), cover)
        return blended(x, mix), to_device(mix.labels.astype(np.float32), self.device), focus

    def _surrounded(
        self, neighbours: Neighbours, batch: Batch, rng: Generator
    ) -> tuple[Tensor, np.ndarray, Focus]:
        """Mixup blends two crops' middles, whose neighbours would not line up."""
        crops = neighbours.crops(batch.rows, CENTRE if self._mixer else rng.random(len(batch.rows)))
        waves = crops.waves()
        own = batch.rows, np.arange(len(waves))
        rows, owners = own if self._mixer else neighbours.within(crops)
        pieces = [self.pool.pieces[n] for n in rows]
        spans = np.array([(p.start, p.stop) for p in pieces]) - crops.starts[owners, None]
        labels = self._synthesised(waves, rows, owners, spans, rng)
        x = self._pictures(waves, np.full(len(waves), crops.size), batch, rng)
        return x, labels, self.member.focus(x, crops, pieces, owners)

    def _synthesised(
        self,
        waves: np.ndarray,
        rows: np.ndarray,
        owners: np.ndarray,
        spans: np.ndarray,
        rng: Generator,
    ) -> np.ndarray:
        """The labels of `rows`, once normal ones have got a sound in their span of their wave."""
        labels = self.labels[rows]
        for n in chosen_rows(rng, len(waves), self._chance):
            normal = np.flatnonzero((owners == n) & (labels == self._normal))
            sound, is_reached = add_sound(
                waves[n], spans[normal], self.member.rate, rng, self._synthetic >= 0
            )
            labels[normal[is_reached]] = self._synthetic[sound]
        return labels

    def _pictures(
        self, waves: np.ndarray, lengths: np.ndarray, batch: Batch, rng: Generator
    ) -> Tensor:
        devices, frontend = list(self.pool.devices[batch.rows]), self.member.frontend
        draw = Draw(waves, lengths, devices, frontend, batch.planned, self.backgrounds, rng)
        return augmented_pictures(draw, self._effects)

    def step(self, spectrograms: Tensor, labels: Tensor, focus: Focus | None = None) -> Tensor:
        """Returns the loss of the task's head, which all methods share."""
        features = self.member.pooled(spectrograms, focus)
        logits = self.member.network.head(
            functional.dropout(features, self.job.params.model.dropout)
        )
        loss = self.loss(logits, labels)
        return self._descend(loss, self.transfer.loss(features, labels))

    def _descend(self, loss: Tensor, of_method: Tensor | int) -> Tensor:
        (loss + of_method).backward()
        self.optimizer.step()
        self.optimizer.zero_grad()
        return loss.detach()

    def state(self) -> dict[str, Any]:
        return {"weights": self._learners.state_dict(), "optimizer": self.optimizer.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        self._learners.load_state_dict(state["weights"])
        self.optimizer.load_state_dict(state["optimizer"])


def blended(pictures: Tensor, mix: Mix) -> Tensor:
    first, second = (pictures[to_device(rows, pictures.device)] for rows in (mix.first, mix.second))
    return torch.lerp(second, first, per_picture(mix.shares.astype(np.float32), pictures))


def _in_equal_shares(groups: Sequence[Sequence[Clip]]) -> list[Clip]:
    """All in one list, in which the shorter groups are repeated."""
    longest = max(map(len, groups))
    return [piece for group in groups for piece in islice(cycle(group), longest)]
