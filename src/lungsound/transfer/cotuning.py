"""Co-tuning's second supervision: the kept source head learns the true class's relationship row."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional


class SourceLoss(nn.Module):
    """The λ term of Eq. 2 in Nguyen and Pernkopf. It is dropped once training ends."""

    relationship: Tensor

    def __init__(self, source_head: nn.Linear, relationship: np.ndarray, weight: float) -> None:
        super().__init__()
        self.source_head, self.weight = source_head, weight
        rows = torch.from_numpy(relationship).float().to(source_head.weight.device)
        self.register_buffer("relationship", rows)

    def forward(self, features: Tensor, labels: Tensor) -> Tensor:
        """`labels` are class indices or, after mixup, rows of probabilities."""
        rows = self.relationship[labels] if labels.ndim == 1 else labels @ self.relationship
        return self.weight * functional.cross_entropy(self.source_head(features), rows)
