"""The one training loop, for every method: epochs, their scores, and the choice among them."""

import copy
import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from tqdm import tqdm

from lungsound.errors import InputError
from lungsound.evaluation.scores import challenge_scores, confusion
from lungsound.models.member import Member, Segments
from lungsound.progress import progress_bar
from lungsound.training.checkpoints import Slot
from lungsound.training.job import Job, Settings
from lungsound.training.trainer import Trainer

STEPS_BETWEEN_CHECKS = 16  # reading the loss makes a GPU's queue run dry


@dataclass(frozen=True)
class Fitted:
    member: Member
    epoch: int  # the one whose weights it holds, counted from 1
    curve: list[dict[str, float]]
    seconds: float  # in epochs, including those before a resumption


@dataclass
class _Progress:
    curve: list[dict[str, float]] = field(default_factory=list)
    seconds: float = 0.0
    kept_epoch: int = 0
    kept_score: float = -math.inf
    kept_weights: dict[str, Any] | None = None  # None while they are the trainer's own


def fit_member(job: Job, settings: Settings, slot: Slot) -> Fitted:
    """Goes on from the checkpoint in `slot`, if any, and leaves one there after each epoch."""
    trainer, params = Trainer(job, settings), settings.train
    member, progress = trainer.member, _resumed(trainer, slot)
    held_out = member.segments(job.selection.clips, job.selection.devices)
    part = "test" if params.select == "test" else "validation"
    done, steps = len(progress.curve), trainer.plan.steps

    with progress_bar(job.title, params.epochs * steps, initial=done * steps, unit="step") as bar:
        for epoch in range(done + 1, params.epochs + 1):
            started = time.monotonic()
            if progress.kept_weights is None and params.select != "last":
                progress.kept_weights = copy.deepcopy(member.state_dict())
            point = {"epoch": epoch, "train_loss": _mean_loss(trainer, epoch, bar)}
            line = f"{job.title} epoch {epoch}/{params.epochs}: loss {point['train_loss']:.3f}"
            score = math.nan
            if job.selection:
                score, loss = _held_out_scores(member, held_out, job.selection.labels)
                point |= {f"{part}_loss": loss, f"{part}_as": score}
                line += f", {part} loss {loss:.3f}, AS {score:.1f}"
            # A tie goes to the later epoch, and so does a part that has no score.
            if params.select == "last" or not score < progress.kept_score:
                progress.kept_epoch, progress.kept_score, progress.kept_weights = epoch, score, None
            progress.curve.append(point)
            progress.seconds += time.monotonic() - started
            slot.save({"trainer": trainer.state(), "progress": vars(progress)})
            bar.write(line)  # only now, so that an epoch in the log is an epoch on disk
    if progress.kept_weights is not None:
        member.load_state_dict(progress.kept_weights)
    return Fitted(member.eval(), progress.kept_epoch, progress.curve, progress.seconds)


def _resumed(trainer: Trainer, slot: Slot) -> _Progress:
    if not (saved := slot.take()):
        return _Progress()
    trainer.restore(saved["trainer"])
    progress = _Progress(**saved["progress"])
    print(f"{trainer.job.title}: resuming after epoch {len(progress.curve)}")
    return progress


def _mean_loss(trainer: Trainer, epoch: int, bar: tqdm) -> float:
    total, steps = torch.zeros((), device=trainer.settings.device), trainer.plan.steps
    for step, loss in enumerate(trainer.steps(epoch), 1):
        total += loss
        if (step % STEPS_BETWEEN_CHECKS == 0 or step == steps) and not total.isfinite():
            others = " or cotuning.weight" if trainer.source_loss else ""
            raise InputError(
                f"{trainer.job.title}: the loss became {total.item()} in epoch {epoch}. "
                f"Lower train.lr{others}."
            )
        bar.update()
    return total.item() / steps


def _held_out_scores(member: Member, segments: Segments, labels: np.ndarray) -> tuple[float, float]:
    """The average score, and the log loss."""
    prediction, classes = member.predict(segments), member.blueprint.classes
    counts = confusion(labels, prediction.predicted, len(classes))
    score = challenge_scores(counts, member.blueprint.task)["as"]
    of_truth = prediction.probabilities[range(len(labels)), labels]
    return float(score), float(-np.log(np.maximum(of_truth, 1e-12)).mean())
