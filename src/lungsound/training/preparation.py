"""Builds a job's member from pretrained weights, and applies the transfer method to it."""

import torch

from lungsound.models.member import Member
from lungsound.models.weight_files import fill, read_checkpoint
from lungsound.training.carrying import carry_head
from lungsound.training.convolution import rowwise_is_faster, use_rowwise_gradients
from lungsound.training.fold_data import Clips, FoldData
from lungsound.training.gpus import spare_batchnorm_on_mps
from lungsound.training.hardware import Machine
from lungsound.training.job import Job
from lungsound.training.methods.transfer import Transfer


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
    elif job.params.frontend.normalize == "training" and data.train:
        _fit_normalisation(member, data.train)
    if job.source_task and source_head and isinstance(network.head, torch.nn.Linear):
        carry_head(member, source_head, job.source_task, data.train)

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
