"""The heads: a linear layer, a support vector machine, and a detector's answer for each frame."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from lungsound.core.errors import InputError
from lungsound.tasks.detection.frames import LOGIT, OUTPUTS

HEAD_DEVIATION = 0.01


def linear_head(width: int, classes: int) -> nn.Module:
    head = nn.Linear(width, classes)
    nn.init.normal_(head.weight, std=HEAD_DEVIATION)
    nn.init.zeros_(head.bias)
    return head


def mean_and_deviation(features: Tensor) -> tuple[Tensor, Tensor]:
    """By which to standardise them. One that never varies keeps its scale."""
    deviation, mean = torch.std_mean(features, dim=0, correction=0)
    return mean, torch.where(deviation > 1e-6 * features.abs().max(), deviation, 1)


DEGREE, BOX = 3, 1.0
MAX_SEGMENTS = 30_000  # their kernel matrix takes 7 GB
_ABSENT = -30.0  # the score of a class that training never saw
_KERNEL_ROWS = 1024


class CubicSvm(nn.Module):
    """One against one, on standardised features, with the kernel (1 + x·y / width)³.

    A class's score is its votes, plus under a third of a vote for its margins, which breaks ties.
    """

    mean: Tensor
    deviation: Tensor
    vectors: Tensor  # (vectors, width)
    coefficients: Tensor  # (vectors, pairs)
    intercepts: Tensor  # (pairs,)
    sides: Tensor  # (pairs, classes): 1 for the class that a positive margin favours, else -1

    def __init__(self, width: int, classes: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(width))
        self.register_buffer("deviation", torch.ones(width))
        self.register_buffer("vectors", torch.zeros(0, width))
        self.register_buffer("coefficients", torch.zeros(0, 0))
        self.register_buffer("intercepts", torch.zeros(0))
        self.register_buffer("sides", torch.zeros(0, classes))
        self.register_load_state_dict_pre_hook(_take_shapes)

    def forward(self, features: Tensor) -> Tensor:
        x = (features - self.mean) / self.deviation
        margins = torch.cat(
            [_kernel(rows, self.vectors) @ self.coefficients for rows in x.split(_KERNEL_ROWS)]
        )
        margins += self.intercepts
        winners = torch.where(margins >= 0, 1.0, -1.0)
        votes, sums = (winners @ self.sides + self.sides.abs().sum(0)) / 2, margins @ self.sides
        scores = votes + sums / (3 * (sums.abs() + 1))
        return scores.masked_fill(~self.sides.any(dim=0), _ABSENT)

    def fit(self, features: Tensor, labels: np.ndarray) -> None:
        from sklearn.svm import SVC

        if len(np.unique(labels)) < 2:
            raise InputError("model.head svm needs training items of two classes or more.")
        self.mean, self.deviation = mean_and_deviation(features)
        x = (features - self.mean) / self.deviation
        # libsvm's own kernel takes minutes where this product takes seconds.
        exact = x.cpu().double()
        svc = SVC(C=BOX, kernel="precomputed").fit(_kernel(exact, exact).numpy(), labels)

        pairs = list(itertools.combinations(range(len(svc.classes_)), 2))
        owner = np.repeat(np.arange(len(svc.classes_)), svc.n_support_)
        coefficients = np.zeros((len(owner), len(pairs)))
        sides = np.zeros((len(pairs), self.sides.shape[1]))
        for n, (a, b) in enumerate(pairs):
            coefficients[owner == a, n] = svc.dual_coef_[b - 1, owner == a]
            coefficients[owner == b, n] = svc.dual_coef_[a, owner == b]
            # Of two classes alone, scikit-learn turns the sign round.
            sides[n, svc.classes_[[a, b]]] = (-1, 1) if len(pairs) == 1 else (1, -1)
        self.vectors = x[torch.from_numpy(svc.support_).long()]
        self.coefficients, self.intercepts, self.sides = (
            x.new_tensor(values) for values in (coefficients, svc.intercept_, sides)
        )


def _kernel(a: Tensor, b: Tensor) -> Tensor:
    return (a @ b.T).div_(a.shape[1]).add_(1).pow_(DEGREE)


def _take_shapes(svm: CubicSvm, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
    """How many vectors and pairs there are is known only from the file."""
    for name in ("vectors", "coefficients", "intercepts", "sides"):
        if prefix + name in state:
            setattr(svm, name, svm.mean.new_empty(state[prefix + name].shape))


WIDTH = 128
FRAME_STAGES = 3  # of the backbone that it reads; a fourth only leads to the source head
FIRST_LOGIT, FIRST_DISTANCE = -2.5, 0.4  # events are rare, and last about a second


class FrameHead(nn.Module):
    """Each map is averaged over frequency, and all are joined at the first one's rate.

    A bidirectional GRU then lets each frame hear the breath around it, unless the backbone
    `has_context`. It gives (batch, frames, kinds, OUTPUTS), and each frame's logit of breathing,
    which only serves training.
    """

    def __init__(self, channels: Sequence[int], kinds: int, has_context: bool = False) -> None:
        super().__init__()
        self.joining = nn.Sequential(
            nn.Linear(sum(channels), WIDTH), nn.LayerNorm(WIDTH), nn.ReLU()
        )
        self.context = (
            None if has_context else nn.GRU(WIDTH, WIDTH // 2, batch_first=True, bidirectional=True)
        )
        self.answers = nn.Linear(WIDTH if has_context else 2 * WIDTH, kinds * len(OUTPUTS) + 1)
        with torch.no_grad():
            biases = self.answers.bias[:-1].view(kinds, -1)
            biases.fill_(FIRST_DISTANCE)[:, LOGIT] = FIRST_LOGIT

    def forward(self, maps: Sequence[Tensor], dropout: float = 0) -> tuple[Tensor, Tensor]:
        answers = self.answers(self.features(maps, dropout))
        return answers[..., :-1].reshape(*answers.shape[:2], -1, len(OUTPUTS)), answers[..., -1]

    def features(self, maps: Sequence[Tensor], dropout: float = 0) -> Tensor:
        """`maps` are (batch, channels, bands, frames), each at half the rate of the one before."""
        frames = torch.arange(maps[0].shape[3], device=maps[0].device)
        rows = [
            stage.float().mean(dim=2).transpose(1, 2)[:, frames // 2**n]
            for n, stage in enumerate(maps)
        ]
        joined = self.joining(nn.functional.dropout(torch.cat(rows, dim=2), dropout))
        return torch.cat([joined, self.context(joined)[0]], dim=2) if self.context else joined
