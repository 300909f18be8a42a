"""Fits an SVM on the features of a backbone that stays as it is."""

import functools
import time

import torch

from lungsound.core.errors import InputError
from lungsound.nn.heads import MAX_SEGMENTS, CubicSvm
from lungsound.nn.member import Member
from lungsound.pipeline.train.checkpoints import fingerprint
from lungsound.pipeline.train.folds import FoldData
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.loop import Fitted, HeldOut


@functools.lru_cache(maxsize=1)
def _memo_for(backbone: str) -> dict[bytes, torch.Tensor]:
    """The folds that one process trains share their features, which are nearly all of the cost."""
    return {}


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
    backbone = [tensor.cpu().numpy() for tensor in member.network.backbone.state_dict().values()]
    setting = (
        member.blueprint,
        job.custom_code,
        member.frontend.gains.device,
        torch.get_num_threads(),
    )
    member.memo = _memo_for(fingerprint(backbone, *setting))
    features, labels = member.features(segments), learnt.labels[segments.clip]
    svm.fit(features, labels)
    member.fit_decision(task.counts(data.train.labels), task.counts(labels))
    loss = task.log_loss(labels, task.probabilities(svm(features)))
    point = {"epoch": 1, "train_loss": loss} | held_out.scores()
    print(f"{job.title}: {len(svm.vectors)} support vectors, {held_out.in_words(point)}")
    return Fitted(member, {1: member.network.state_dict()}, [point], time.monotonic() - started)
