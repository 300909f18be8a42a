"""The scores that read the probabilities. They are less noisy than those that count labels."""

import numpy as np
import pandas as pd

from lungsound.core.task import Task
from lungsound.evaluation.log_loss import log_losses, resampled_log_losses
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.ranking import abnormal_against_normal, rankings, resampled_rankings


def soft_scores(predictions: pd.DataFrame, task: Task) -> dict[str, np.ndarray]:
    """Each (seeds,)."""
    ranked = rankings(predictions, abnormal_against_normal(task))
    return ranked | {"log_loss": log_losses(predictions, task)}


def resampled_soft_scores(
    predictions: pd.DataFrame, task: Task, params: EvaluateParams
) -> dict[str, np.ndarray]:
    """Each (resamples, seeds)."""
    ranked = resampled_rankings(predictions, abnormal_against_normal(task), params)
    return ranked | {"log_loss": resampled_log_losses(predictions, task, params)}
