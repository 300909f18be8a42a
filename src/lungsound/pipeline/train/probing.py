"""Heads that learn from a frozen backbone, whose features all seeds, folds and runs share."""

import functools
import time
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.errors import InputError
from lungsound.nn.heads import MAX_SEGMENTS, CubicSvm, mean_and_deviation
from lungsound.nn.member import Member
from lungsound.nn.tensors import to_device
from lungsound.pipeline.augment.params import NO_MIXUP, Mixup, Synthetic
from lungsound.pipeline.train.checkpoints import claim, fingerprint
from lungsound.pipeline.train.epochs import Batch
from lungsound.pipeline.train.folds import FoldData
from lungsound.pipeline.train.hardware import Machine
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.loop import Fitted, HeldOut
from lungsound.pipeline.train.methods.transfer import Transfer
from lungsound.pipeline.train.trainer import Trainer


@functools.lru_cache(maxsize=1)
def _memo_for(key: str) -> dict[bytes, Tensor]:
    """For the jobs of one process, also where no checkpoint is kept."""
    return {}


@contextmanager
def sharing_features(job: Job, member: Member, machine: Machine) -> Iterator[None]:
    """Those that are computed meanwhile join the checkpoints, and other jobs wait for them."""
    if not job.params.model.is_probed:
        yield
        return
    weights = [tensor.cpu().numpy() for tensor in member.network.backbone.state_dict().values()]
    built = member.blueprint.model_dump(include={"frontend", "backbone", "backbone_options", "hub"})
    key = fingerprint(weights, built, job.code, job.custom_code, machine.description())
    member.memo = memo = _memo_for(key)
    with claim(job.checkpoints, key, job.checkpoint_bytes, f"{job.title}, features") as store:
        if kept := store.take():
            memo.update(zip(map(bytes.fromhex, kept["keys"]), kept["rows"].split(1), strict=True))
        yield
        if len(memo) > len(kept.get("keys", ())):
            store.save({"keys": [key.hex() for key in memo], "rows": torch.cat([*memo.values()])})


class LinearProbe(Trainer):
    """During an epoch the head reads standardised features, and afterwards the backbone's own."""

    def __init__(self, job: Job, data: FoldData, member: Member, transfer: Transfer) -> None:
        print(f"{job.title}: a linear probe of frozen features; it has no batch augmentation")
        effects = job.params.augment
        off = {"mixup": Mixup(name=NO_MIXUP, options={}), "synthetic": Synthetic(probability=0)}
        params = job.params.model_copy(update={"augment": effects.model_copy(update=off)})
        super().__init__(job.model_copy(update={"params": params}), data, member, transfer)
        features = member.features(self.pool)
        self._mean, self._deviation = mean_and_deviation(features)
        self._features = (features - self._mean) / self._deviation
        self._learners = nn.ModuleList([member.network.head, self.loss])

    def steps(self, epoch: int) -> Iterator[Tensor]:
        weight, bias = (tensor.data for tensor in self.member.network.head.parameters())
        bias += weight @ self._mean
        weight *= self._deviation
        yield from super().steps(epoch)
        weight /= self._deviation
        bias -= weight @ self._mean

    def learn(self, batch: Batch, rng: Generator) -> Tensor:
        features = self._features[to_device(batch.rows, self.device)]
        logits = self.member.network.head(
            functional.dropout(features, self.job.params.model.dropout)
        )
        return self._descend(self.loss(logits, to_device(self.labels[batch.rows], self.device)), 0)


def fit_svm(job: Job, data: FoldData, member: Member, held_out: HeldOut) -> Fitted:
    """Its one pass over the training items and their copies counts as epoch 1."""
    started, learnt, task = time.monotonic(), data.train + data.copies, member.blueprint.task
    segments, svm = member.segments(learnt.clips, learnt.devices), member.network.head
    assert isinstance(svm, CubicSvm)
    if len(segments) > MAX_SEGMENTS:
        raise InputError(
            f"model.head svm takes up to {MAX_SEGMENTS:,} segments, but {job.title} has "
            f"{len(segments):,}. Make fewer copies, or set model.head=linear."
        )
    print(
        f"{job.title}: an SVM on {len(segments)} segments; it has no epochs or batch augmentation"
    )
    features, labels = member.features(segments), learnt.labels[segments.clip]
    svm.fit(features, labels)
    member.fit_decision(task.counts(data.train.labels), task.counts(labels))
    loss = task.log_loss(labels, task.probabilities(svm(features)))
    point = {"epoch": 1, "train_loss": loss} | held_out.scores()
    print(f"{job.title}: {len(svm.vectors)} support vectors, {held_out.in_words(point)}")
    return Fitted(member, {1: member.network.state_dict()}, [point], time.monotonic() - started)
