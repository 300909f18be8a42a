"""Co-tuning (You et al., 2020): the kept source head learns the true class's relationship row."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.errors import InputError
from lungsound.models.member import Member
from lungsound.training.fold_data import Clips, FoldData
from lungsound.training.job import Job
from lungsound.training.methods.relationship import direct_relationship, reverse_relationship


class Cotuning(nn.Module):
    """The λ term of Eq. 2 in Nguyen and Pernkopf."""

    relationship: Tensor

    def __init__(
        self, job: Job, data: FoldData, member: Member, source_head: nn.Linear | None
    ) -> None:
        super().__init__()
        if source_head is None:
            raise InputError(
                "co-tuning needs the pretrained network's own head, which model.weights lacks or "
                "the option stages cuts off. Give a checkpoint whose head fits, or change method."
            )
        self.source_head, self.weight = source_head, job.params.cotuning.weight
        # Before any method prepares the backbone: it is that of the network as it was published.
        rows = _relationship(member, source_head, job, data)
        self.register_buffer("relationship", torch.from_numpy(rows).float())

    def loss(self, features: Tensor, labels: Tensor) -> Tensor:
        """`labels` are class indices or, after mixup, rows of probabilities."""
        rows = self.relationship[labels] if labels.ndim == 1 else labels @ self.relationship
        return self.weight * functional.cross_entropy(self.source_head(features), rows)


def _relationship(member: Member, head: nn.Linear, job: Job, data: FoldData) -> np.ndarray:
    params, classes = job.params.cotuning, len(member.blueprint.classes)
    temperature = params.temperature or job.source_temperature or 1
    if not data.train:  # a trial of the parts
        return np.full((classes, head.out_features), 1 / head.out_features)

    @torch.no_grad()
    def source_probabilities(part: Clips) -> np.ndarray:
        """In batches, since a table of a thousand source classes is large enough once."""
        segments = member.segments(part.clips, part.devices)
        features, means = member.features(segments), np.zeros((len(part), head.out_features))
        for rows in member.batches(segments):
            logits = head(features[rows]).cpu().double() / temperature
            np.add.at(means, segments.clip[rows], logits.softmax(1).numpy())
        return np.divide(means, np.bincount(segments.clip)[:, None], out=means)

    source = source_probabilities(data.train)
    if params.relationship == "direct":
        rows = direct_relationship(source, data.train.labels, classes)
    else:
        held_out = data.validation
        validation = (source_probabilities(held_out), held_out.labels) if held_out else None
        patients = np.array(data.train.patients)
        rows = reverse_relationship(source, data.train.labels, classes, patients, validation)
    # Rows that are all alike can regularise, but tell the network nothing about the classes.
    # This is their greatest distance in total variation.
    distance = np.abs(rows[:, None] - rows[None]).sum(axis=2).max() / 2
    print(
        f"{job.title}: co-tuning learnt a {params.relationship} relationship over {rows.shape[1]} "
        f"source classes. It tells your classes apart by up to {distance:.2f} out of 1."
    )
    return rows
