"""The one training loop, for every method: epochs, their scores, and the choice among them."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import torch
from tqdm import tqdm

from lungsound.core.errors import InputError
from lungsound.core.progress import progress_bar
from lungsound.models.member import Member
from lungsound.training.checkpoints import Checkpoint
from lungsound.training.held_out import HeldOut
from lungsound.training.keeping import Keeper, Weights
from lungsound.training.methods.registry import METHODS
from lungsound.training.trainer import Trainer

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


def _resumed(trainer: Trainer, checkpoint: Checkpoint) -> tuple[_Progress, Keeper]:
    if not (saved := checkpoint.take()):
        return _Progress(), Keeper()
    trainer.restore(saved["trainer"])
    progress = _Progress(**saved["progress"])
    print(f"{trainer.job.title}: resuming after epoch {len(progress.curve)}")
    return progress, Keeper(**saved["keeper"])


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
