"""The one training loop, for every method: epochs, their scores, and the choice among them."""

import copy
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import nn
from tqdm import tqdm

from lungsound.core.errors import InputError
from lungsound.core.progress import progress_bar
from lungsound.inference.items import decoder_of, predict_clips
from lungsound.nn.backend import TorchBackend
from lungsound.nn.member import Member
from lungsound.pipeline.train.checkpoints import Checkpoint
from lungsound.pipeline.train.folds import Clips
from lungsound.pipeline.train.params import METHODS, TrainParams
from lungsound.pipeline.train.trainer import Trainer

Weights = dict[str, Any]


@dataclass
class EarlyStopping:
    """Plain values and tensors, so that a checkpoint can hold them."""

    improved_in: int = 0
    best_merit: float = -math.inf
    # By epoch. None while they are still the network's own, which spares a checkpoint the copy.
    kept: dict[int, Weights | None] = field(default_factory=dict)

    def before_epoch(self, network: nn.Module) -> None:
        for epoch in [epoch for epoch, weights in self.kept.items() if weights is None]:
            self.kept[epoch] = copy.deepcopy(network.state_dict())

    def after_epoch(
        self, epoch: int, merit: float, is_cycles_end: bool, params: TrainParams
    ) -> None:
        # A tie goes to the later epoch, and so does a part that has no score.
        is_best = not merit < self.best_merit
        if is_best and merit != self.best_merit:  # but a plateau uses up patience
            self.improved_in, self.best_merit = epoch, merit
        if params.select == "snapshots" and is_cycles_end:
            self.kept[epoch] = None
        elif params.select in ("validation", "test") and is_best:
            self.kept = {epoch: None}

    def has_given_up(self, epoch: int, params: TrainParams) -> bool:
        return params.patience is not None and epoch - self.improved_in >= params.patience

    def chosen(self, network: nn.Module, last_epoch: int) -> dict[int, Weights]:
        """The latest first."""
        self.kept = self.kept or {last_epoch: None}
        self.before_epoch(network)
        return {epoch: self.kept[epoch] or {} for epoch in sorted(self.kept, reverse=True)}


class HeldOut:
    """The part that is scored after every epoch. It may be empty."""

    def __init__(self, member: Member, part: Clips, params: TrainParams) -> None:
        self._member, self._monitor = member, params.monitor
        self._labels, self._sound = part.labels, (part.clips, part.devices, part.places)
        self._part = "test" if params.select == "test" else "validation"

    def scores(self) -> dict[str, float]:
        if not len(self._labels):
            return {}
        answer = predict_clips(decoder_of(TorchBackend([self._member])), *self._sound)
        task = self._member.blueprint.task
        return {
            f"{self._part}_loss": task.log_loss(self._labels, answer.probabilities),
            f"{self._part}_as": float(task.scores(self._labels, answer.predicted)["as"]),
        }

    def merit(self, point: dict[str, float]) -> float:
        value = point.get(f"{self._part}_{self._monitor}", math.nan)
        return -value if self._monitor == "loss" else value

    def in_words(self, point: dict[str, float]) -> str:
        words, part = f"loss {point['train_loss']:.3f}", self._part
        if len(self._labels):
            words += f", {part} loss {point[f'{part}_loss']:.3f}"
            if not math.isnan(score := point[f"{part}_as"]):  # it needs both kinds of item
                words += f", AS {score:.1f}"
        return words


STEPS_BETWEEN_CHECKS = 16  # reading the loss makes a GPU's queue run dry


@dataclass(frozen=True)
class Fitted:
    member: Member
    kept: dict[int, Weights]  # the network's, by epoch from 1: one, or snapshots from the last
    curve: list[dict[str, float]]
    seconds: float  # in epochs, including those before a resumption

    def members(self) -> Iterator[Member]:
        """The one module with each kept epoch's weights in turn."""
        for weights in self.kept.values():
            self.member.network.load_state_dict(weights)
            yield self.member.eval()


@dataclass
class _Progress:
    curve: list[dict[str, float]] = field(default_factory=list)
    seconds: float = 0.0


def run_epochs(trainer: Trainer, held_out: HeldOut, checkpoint: Checkpoint) -> Fitted:
    """Goes on from what `checkpoint` holds, if anything, and saves there after each epoch."""
    job, member, params = trainer.job, trainer.member, trainer.job.params.train
    progress, keeper = _resumed(trainer, checkpoint)
    epoch, steps = len(progress.curve), trainer.plan.steps

    with progress_bar(job.title, params.epochs * steps, initial=epoch * steps, unit="step") as bar:
        while epoch < params.epochs and not keeper.has_given_up(epoch, params):
            started, epoch = time.monotonic(), epoch + 1
            keeper.before_epoch(member.network)
            point = {"epoch": epoch, "train_loss": _mean_loss(trainer, epoch, bar)}
            point |= held_out.scores()
            is_end = epoch in trainer.schedule.cycle_ends
            keeper.after_epoch(epoch, held_out.merit(point), is_end, params)
            progress.curve.append(point)
            progress.seconds += time.monotonic() - started
            state = {"trainer": trainer.state(), "progress": vars(progress), "keeper": vars(keeper)}
            checkpoint.save(state)
            # Only now, so that an epoch in the log is an epoch on disk.
            bar.write(f"{job.title} epoch {epoch}/{params.epochs}: {held_out.in_words(point)}")
    if epoch < params.epochs:
        print(f"{job.title}: stopping early, after {params.patience} epochs without a gain")
    return Fitted(member, keeper.chosen(member.network, epoch), progress.curve, progress.seconds)


def _resumed(trainer: Trainer, checkpoint: Checkpoint) -> tuple[_Progress, EarlyStopping]:
    if not (saved := checkpoint.take()):
        return _Progress(), EarlyStopping()
    trainer.restore(saved["trainer"])
    progress = _Progress(**saved["progress"])
    print(f"{trainer.job.title}: resuming after epoch {len(progress.curve)}")
    return progress, EarlyStopping(**saved["keeper"])


def _mean_loss(trainer: Trainer, epoch: int, bar: tqdm) -> float:
    total, steps = torch.zeros((), device=trainer.device), trainer.plan.steps
    for step, loss in enumerate(trainer.steps(epoch), 1):
        total += loss
        if (step % STEPS_BETWEEN_CHECKS == 0 or step == steps) and not total.isfinite():
            weight = METHODS[trainer.job.params.method].weight_key
            others = f" or {weight}" if weight else ""
            raise InputError(
                f"{trainer.job.title}: the loss became {total.item()} in epoch {epoch}. "
                f"Lower train.lr{others}."
            )
        bar.update()
    return total.item() / steps
