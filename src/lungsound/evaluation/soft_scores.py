"""The scores that read the probabilities. They are less noisy than those that count labels."""

import numpy as np
import pandas as pd

from lungsound.core.task import Task
from lungsound.evaluation.log_loss import log_losses, resampled_log_losses
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.ranking import aurocs, resampled_aurocs


def soft_scores(predictions: pd.DataFrame, task: Task) -> dict[str, np.ndarray]:
    """Each (seeds,)."""
    return {"auroc": aurocs(predictions, task), "log_loss": log_losses(predictions, task)}


def resampled_soft_scores(
    predictions: pd.DataFrame, task: Task, params: EvaluateParams
) -> dict[str, np.ndarray]:
    """Each (resamples, seeds)."""
    return {
        "auroc": resampled_aurocs(predictions, task, params),
        "log_loss": resampled_log_losses(predictions, task, params),
    }
