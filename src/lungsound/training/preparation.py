"""Builds a job's member from pretrained weights, and applies the transfer method to it."""

import numpy as np
import torch
from torch import nn

from lungsound.audio.wav2vec import Wav2vec
from lungsound.models.checkpoint import fill, read_checkpoint
from lungsound.models.member import Member
from lungsound.models.network import required_head
from lungsound.params.transfer import uses
from lungsound.training.convolution import rowwise_is_faster, use_rowwise_gradients
from lungsound.training.gpus import spare_batchnorm_on_mps
from lungsound.training.job import Job, Part, Settings, Setup
from lungsound.transfer.cotuning import SourceLoss
from lungsound.transfer.relationship import calibrate, direct_relationship, reverse_relationship
from lungsound.transfer.stochnorm import use_stochnorm

TEMPERATURE_RANGE = (0.1, 10.0)  # a small validation part can be all right, or all wrong


def pretrained_member(setup: Setup, devices: list[str]) -> tuple[Member, nn.Linear | None]:
    """With the pretrained network's own head, if it has one."""
    member = Member(setup.blueprint, devices, setup.code)
    if isinstance(frontend := member.frontend, Wav2vec):
        frontend.remember()
        if path := setup.frontend_weights:
            tensors = frontend.adapted(read_checkpoint(path, "frontend.weights"))
            fill(frontend.encoder, tensors, f"frontend.weights: {path} is no wav2vec 2.0 base")
    return member, member.network.load_pretrained(setup.weights) if setup.weights else None


def prepare(job: Job, settings: Settings) -> tuple[Member, SourceLoss | None]:
    job.reseed(epoch=0)
    member, source_head = pretrained_member(settings, list(job.gains))
    member.frontend.set_gains(job.gains)
    member.to(settings.device)
    member.bf16, member.batch_size = settings.bf16, settings.train.batch_size
    if rowwise_is_faster(settings.device, settings.bf16) and not member.network.is_custom:
        use_rowwise_gradients(member.network)
    if settings.blueprint.frontend.normalize == "training":
        _fit_normalisation(member, job.train)

    source_loss = None
    # The relationship comes first: it is that of the pretrained network as it was published.
    if uses(settings.method, "cotuning"):
        source_head = required_head(source_head)
        relationship = _relationship(member, source_head.to(settings.device), job, settings)
        source_loss = SourceLoss(source_head, relationship, settings.cotuning.weight)
    if uses(settings.method, "stochnorm"):
        layers = use_stochnorm(member.network.backbone, settings.stochnorm)
        print(f"{job.title}: StochNorm replaces {layers} BatchNorm layers")
    spare_batchnorm_on_mps(member.network, settings.device)
    return member, source_loss


@torch.no_grad()
def fitted_temperature(member: Member, validation: Part) -> float | None:
    """What calibrates a trained member, for when it serves as co-tuning's source."""
    if not validation or member.blueprint.head != "linear":
        return None
    segments = member.segments(validation.clips, validation.devices)
    logits = member.network.head(member.features(segments)).cpu().double().numpy()
    scale, _ = calibrate(logits, validation.labels[segments.clip])
    return round(float(np.clip(1 / scale, *TEMPERATURE_RANGE)), 3)


def _fit_normalisation(member: Member, part: Part) -> None:
    segments = member.segments(part.clips, part.devices)
    moments = torch.zeros(2, dtype=torch.float64)
    for rows in member.batches(segments):
        features = member.frontend.unnormalised(*member.batch(segments, rows)).cpu().double()
        moments += torch.stack([features.mean(), features.square().mean()]) * len(rows)
    mean, mean_square = (moments / len(segments)).tolist()
    member.frontend.mean.fill_(mean)
    member.frontend.deviation.fill_(max(mean_square - mean**2, 0) ** 0.5)


def _relationship(member: Member, head: nn.Linear, job: Job, settings: Settings) -> np.ndarray:
    @torch.no_grad()
    def source_probabilities(part: Part) -> np.ndarray:
        """In batches, since a table of a thousand source classes is large enough once."""
        segments = member.segments(part.clips, part.devices)
        features, means = member.features(segments), np.zeros((len(part), head.out_features))
        for rows in member.batches(segments):
            logits = head(features[rows]).cpu().double() / (settings.cotuning.temperature or 1)
            np.add.at(means, segments.clip[rows], logits.softmax(1).numpy())
        return np.divide(means, np.bincount(segments.clip)[:, None], out=means)

    source, classes = source_probabilities(job.train), len(settings.blueprint.classes)
    if settings.cotuning.relationship == "direct":
        rows = direct_relationship(source, job.train.labels, classes)
    else:
        held_out = job.validation
        validation = (source_probabilities(held_out), held_out.labels) if held_out else None
        patients = np.array(job.train.patients)
        rows = reverse_relationship(source, job.train.labels, classes, patients, validation)
    # Rows that are all alike can regularise, but tell the network nothing about the classes.
    distance = np.abs(rows[:, None] - rows[None]).sum(axis=2).max() / 2
    print(
        f"{job.title}: {settings.cotuning.relationship} relationship over {rows.shape[1]} source "
        f"classes; its rows differ by up to {distance:.2f} (total variation)"
    )
    return rows
