"""The optimiser, its learning rate at each step, and the layers that stay frozen."""

import bisect
import math
from collections.abc import Callable, Iterable
from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor, nn
from torch.optim import Optimizer

from lungsound.core.progress import progress_bar
from lungsound.pipeline.train.params import SCHEDULES, TrainParams


def frozen_layers(backbone: nn.Module, share: float) -> list[nn.Module]:
    """Stops that share of the layers with weights from learning, and returns them.

    They must also be kept in evaluation mode, or BatchNorm's statistics would still move.
    """
    layers = [module for module in backbone.modules() if list(module.parameters(recurse=False))]
    frozen = layers[: round(share * len(layers))]
    for layer in frozen:
        for weights in layer.parameters(recurse=False):
            weights.requires_grad = False
    return frozen


NEWTON_SCHULZ, ITERATIONS = (3.4445, -4.775, 2.0315), 5
ADAMS_RMS = 0.2  # of its usual step, as a share of the rate


class Muon(torch.optim.AdamW):
    """Jordan et al. (2024): the first group's matrices move by their orthogonalised momentum.

    All else follows AdamW. The steps are scaled to AdamW's size, so that one rate serves both.
    torch's own Muon takes no convolutions, and needs bf16.
    """

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        group = self.param_groups[0]
        rate, beta = group["lr"], group["betas"][0]
        for weights in (p for p in group["params"] if p.ndim > 1 and p.grad is not None):
            if not (state := self.state[weights]):  # under the keys that AdamW loads
                state.update(step=torch.zeros(()), exp_avg=torch.zeros_like(weights))
            ahead = weights.grad.lerp(state["exp_avg"].lerp_(weights.grad, 1 - beta), beta)
            update = orthogonalised(ahead.flatten(1))
            weights.mul_(1 - rate * group["weight_decay"])
            weights.sub_(
                update.reshape_as(weights), alpha=rate * ADAMS_RMS * max(update.shape) ** 0.5
            )
            weights.grad = None
        super().step()


def orthogonalised(matrix: Tensor) -> Tensor:
    """With its singular vectors, and singular values near 1."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    (a, b, c), x = NEWTON_SCHULZ, matrix / (matrix.norm() + 1e-12)
    for _ in range(ITERATIONS):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x


def make_optimizer(
    pretrained: Iterable[nn.Parameter], head: Iterable[nn.Parameter], params: TrainParams
) -> Optimizer:
    groups = [
        {"params": list(pretrained), "lr": params.lr},
        {"params": list(head), "lr": params.lr * params.head_lr_factor},
    ]
    if params.optimizer == "sgd":
        momentum, decay = params.momentum, params.weight_decay
        return torch.optim.SGD(groups, momentum=momentum, weight_decay=decay, fused=True)
    adam = {"adam": torch.optim.Adam, "adamw": torch.optim.AdamW, "muon": Muon}[params.optimizer]
    betas = (params.momentum, 0.999)
    return adam(groups, betas=betas, weight_decay=params.weight_decay, fused=True)


PEAK_RATE, WEIGHT_DECAY = 0.004, 0.05


def train_briefly(network: nn.Module, title: str, steps: int, loss: Callable[[], Tensor]) -> None:
    """A small helper network, from random weights. `loss` is that of a new batch."""
    optimizer = Muon(network.parameters(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, PEAK_RATE, total_steps=steps)
    network.train()
    with progress_bar(title, steps) as bar:
        for _ in range(steps):
            loss().backward()
            optimizer.step()
            optimizer.zero_grad()
            schedule.step()
            bar.update()
    network.eval()


Count = Annotated[int, Field(ge=1, le=10_000)]
Curve = Callable[[int, float], float]  # of the epochs done, and the share of steps after warm-up


def _fall(share: float) -> float:
    return (1 + math.cos(math.pi * share)) / 2


def constant() -> Curve:
    return lambda *_: 1.0


def cosine() -> Curve:
    return lambda _, share: _fall(share)


def step(epochs: Count = 50, factor: Annotated[float, Field(gt=0, le=1)] = 0.1) -> Curve:
    return lambda done, _: factor ** (done // epochs)


class Restarts:
    """Eq. 8 of Xu and Wiese: in each cycle a cosine, which moves once an epoch."""

    def __init__(self, length: int, cycles: Count = 4) -> None:
        # A run of fewer epochs than cycles has a cycle for each.
        self.ends = sorted({math.ceil(length * n / cycles) for n in range(1, cycles + 1)})

    def __call__(self, done: int, _: float) -> float:
        cycle = bisect.bisect_right(self.ends, done)
        start = self.ends[cycle - 1] if cycle else 0
        return _fall((done - start) / (self.ends[cycle] - start))


class Schedule:
    """A linear rise, then the named curve. `steps` is the number in one epoch."""

    def __init__(self, params: TrainParams, steps: int) -> None:
        self._curve: Curve = SCHEDULES.build(
            params.schedule, params.schedule_options, length=params.epochs
        )
        self._steps, self._total = steps, params.epochs * steps
        self._warmup = int(params.warmup * self._total)
        self.cycle_ends = self._curve.ends if isinstance(self._curve, Restarts) else [params.epochs]

    def factor(self, step: int) -> float:
        """`step` counts from 0."""
        if step < self._warmup:
            return (step + 1) / self._warmup
        return self._curve(
            step // self._steps, (step - self._warmup) / (self._total - self._warmup)
        )
