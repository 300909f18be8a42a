"""Temperature scaling, which calibrates a network's probabilities."""

import numpy as np
import torch

from lungsound.nn.member import Member
from lungsound.pipeline.train.folds import Clips

TEMPERATURE_RANGE = (0.1, 10.0)  # a small validation part can be all right, or all wrong


@torch.no_grad()
def fitted_temperature(member: Member, validation: Clips) -> float | None:
    """What calibrates a trained member, for when it serves as co-tuning's source."""
    if not validation or not isinstance(member.network.head, torch.nn.Linear):
        return None
    segments = member.segments(validation.clips, validation.devices)
    logits = member.network.head(member.features(segments)).cpu().double().numpy()
    scale, _ = calibrate(logits, validation.labels[segments.clip])
    return round(float(np.clip(1 / scale, *TEMPERATURE_RANGE)), 3)


def calibrate(logits: np.ndarray, labels: np.ndarray) -> tuple[float, float]:
    """The inverse temperature with the least log loss, and that loss."""
    from scipy.optimize import minimize_scalar  # a run with no validation part never needs it
    from scipy.special import log_softmax

    def loss(log_scale: float) -> float:
        return -log_softmax(logits * np.exp(log_scale), axis=1)[range(len(labels)), labels].mean()

    best = minimize_scalar(loss, bounds=(-10, 10), method="bounded")
    return float(np.exp(best.x)), float(best.fun)
