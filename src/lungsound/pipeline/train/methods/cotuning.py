"""Co-tuning (You et al., 2020): the kept source head learns the true class's relationship to it.

`source` is always the pretrained model's calibrated probabilities, (items, source classes), and
`labels` the items' target class indices. A relationship is (target classes, source classes), and
its rows sum to 1. A target class without items gets the mean over all items.
"""

import warnings

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.errors import InputError
from lungsound.nn.member import Member
from lungsound.pipeline.train.folds import Clips, FoldData
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.temperature import calibrate

INVERSE_PENALTIES = np.logspace(-4, 4, 17)
FOLDS_WITHOUT_VALIDATION = 3


def direct_relationship(source: np.ndarray, labels: np.ndarray, classes: int) -> np.ndarray:
    """A class's row is the mean over its own items. (Eq. 3 divides by all items, a slip.)"""
    rows = np.tile(source.mean(axis=0), (classes, 1))
    for label in np.unique(labels):
        rows[label] = source.mean(axis=0, where=(labels == label)[:, None])
    return rows


def reverse_relationship(
    source: np.ndarray,
    labels: np.ndarray,
    classes: int,
    patients: np.ndarray,
    validation: tuple[np.ndarray, np.ndarray] | None,
) -> np.ndarray:
    """Learn p(target | source) by logistic regression, and turn it round by Bayes's rule.

    The penalty and a temperature are chosen on `validation`, a source and labels like the first
    two arguments; or, without it, on folds of the `patients`.
    """
    from scipy.special import softmax
    from sklearn.model_selection import GroupKFold  # the direct way is spared this import

    if validation is not None:
        trials = [(source, labels, *validation)]
    elif (folds := min(FOLDS_WITHOUT_VALIDATION, len(set(patients)))) > 1:
        parts = GroupKFold(folds).split(source, groups=patients)
        trials = [(source[a], labels[a], source[b], labels[b]) for a, b in parts]
    else:
        raise InputError("one training patient is too few. Set cotuning.relationship=direct.")
    held_out_labels = np.concatenate([trial[3] for trial in trials])

    def trial_result(c: float) -> tuple[float, float, float, float]:
        logits = np.concatenate([x @ coefficients(s, y, classes, c).T for s, y, x, _ in trials])
        scale, loss = calibrate(logits, held_out_labels)
        # By accuracy, as its authors choose; where classes are skewed that often ties.
        return -np.mean(logits.argmax(axis=1) == held_out_labels), loss, c, scale

    *_, c, scale = min(map(trial_result, INVERSE_PENALTIES))
    seen = np.unique(labels)
    rows = np.tile(source.mean(axis=0), (classes, 1))
    target_given_source = softmax(coefficients(source, labels, classes, c)[seen] * scale, axis=0)
    rows[seen] *= np.maximum(target_given_source, np.finfo(np.float32).tiny)
    return rows / rows.sum(axis=1, keepdims=True)


def coefficients(source: np.ndarray, labels: np.ndarray, classes: int, c: float) -> np.ndarray:
    """(target classes, source classes), with zeros for a class that has no items."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression

    rows, seen = np.zeros((classes, source.shape[1])), np.unique(labels)
    if len(seen) > 1:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fitted = LogisticRegression(C=c, fit_intercept=False).fit(source, labels).coef_
        # For two classes scikit-learn gives one row, the difference between them.
        rows[seen] = np.vstack([-fitted, fitted]) / 2 if len(seen) == 2 else fitted
    return rows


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
