"""Builds a job's member from pretrained weights, and tries a user's own parts before any work."""

import io
from contextlib import redirect_stdout

import numpy as np
import torch

from lungsound.models.params import BACKBONES
from lungsound.nn.member import Member
from lungsound.nn.network import fill, read_checkpoint
from lungsound.pipeline.augment.mixup import Pool, make_mixer
from lungsound.pipeline.train.convolution import rowwise_is_faster, use_rowwise_gradients
from lungsound.pipeline.train.folds import Clips, FoldData
from lungsound.pipeline.train.hardware import Machine, spare_batchnorm_on_mps
from lungsound.pipeline.train.head_transfer import transfer_head
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.methods.transfer import Transfer
from lungsound.pipeline.train.optimization import Schedule


def prepare(job: Job, data: FoldData, machine: Machine) -> tuple[Member, Transfer]:
    job.reseed(epoch=0)
    member = Member(job.blueprint, list(data.gains), job.custom_code)
    frontend, network = member.frontend, member.network
    frontend.remember()
    if path := job.frontend_weights:
        refusal = f"frontend.weights: {path} does not fit frontend.name {job.params.frontend.name}"
        fill(*frontend.pretrained(read_checkpoint(path, "frontend.weights")), refusal)
    source_head = network.load_pretrained(job.weights) if job.weights else None
    frontend.set_gains(data.gains)
    member.to(machine.device)
    member.bf16, member.batch_size = machine.bf16, job.params.train.batch_size
    if rowwise_is_faster(machine.device, machine.bf16) and not network.is_custom:
        use_rowwise_gradients(network)
    source_head = source_head and source_head.to(machine.device)
    if job.source_task and job.weights:
        saved = read_checkpoint(job.weights)
        for name in ("mean", "deviation"):
            frontend.get_buffer(name).copy_(saved[f"frontend.{name}"])
        if job.source_rules:
            _carry(member, "network.head", saved)
            member.rules = job.source_rules
        if job.source_has_screen:
            _carry(member, "screen", saved)
        if job.source_finds_breaths:
            _carry(member, "breaths", saved)
    elif job.params.frontend.normalize == "training" and data.train:
        _fit_normalisation(member, data.train)
    if job.source_task and source_head and isinstance(network.head, torch.nn.Linear):
        transfer_head(member, source_head, job.source_task, data.train)

    transfer = Transfer(job, data, member, source_head)
    transfer.prepare(network.backbone)
    spare_batchnorm_on_mps(network, machine.device)
    return member, transfer.to(machine.device)


def _carry(member: Member, part: str, saved: dict[str, torch.Tensor]) -> None:
    module = member.get_submodule(part)
    module.load_state_dict({key: saved[f"{part}.{key}"] for key in module.state_dict()})


def _fit_normalisation(member: Member, part: Clips) -> None:
    segments = member.segments(part.clips, part.devices)
    moments = torch.zeros(2, dtype=torch.float64)
    for rows in member.batches(segments):
        features = member.frontend.unnormalised(*member.batch(segments, rows)).cpu().double()
        moments += torch.stack([features.mean(), features.square().mean()]) * len(rows)
    mean, mean_square = (moments / len(segments)).tolist()
    member.frontend.mean.fill_(mean)
    member.frontend.deviation.fill_(max(mean_square - mean**2, 0) ** 0.5)


def try_parts(job: Job) -> None:
    params, task, labels = job.params, job.blueprint.task, np.arange(2)
    Schedule(params.train, steps=1)
    mixes = make_mixer(params.augment.mixup, Pool(task, labels, labels))
    one_of_each = np.arange(len(task.classes))
    loss = task.loss(params.train, one_of_each, job.custom_code)
    silent = Clips([], one_of_each, [], [], one_of_each)
    with redirect_stdout(io.StringIO()):  # what a method says of itself belongs to the real job
        data = FoldData(silent, silent, silent, silent, gains={})
        member, transfer = prepare(job, data, Machine(torch.device("cpu")))
    if job.custom_code and not job.blueprint.is_frozen:
        with BACKBONES.explaining(params.model.backbone, job.custom_code):
            features = member.pooled(
                torch.randn(2, member.frontend.channels, *member.frontend.shape).squeeze(1)
            )
            is_own = job.task.detects  # its head and loss are never a user's
            logits = features[:, : len(task.classes)] if is_own else member.network.head(features)
            targets = logits.detach().softmax(1) if mixes else torch.arange(2)
            (loss(logits, targets) + transfer.loss(features, targets)).backward()
