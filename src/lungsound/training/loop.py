"""The one training loop, for every method."""

import copy
import math
from dataclasses import dataclass

import numpy as np
import torch
from torch.nn import functional
from tqdm import tqdm

from lungsound.errors import InputError
from lungsound.evaluation.scores import challenge_scores, confusion
from lungsound.models.member import Member, Segments
from lungsound.progress import progress_bar
from lungsound.training.epochs import EpochPlan, augmented_spectrograms
from lungsound.training.job import Job, Settings
from lungsound.training.optimizers import make_optimizer, rate_factor
from lungsound.training.preparation import prepare


@dataclass(frozen=True)
class Fitted:
    member: Member
    epoch: int  # the one whose weights it holds, counted from 1
    curve: list[dict[str, float]]


def fit_member(job: Job, settings: Settings) -> Fitted:
    trainer, params = _Trainer(job, settings), settings.train
    member, part = trainer.member, job.selection
    held_out = member.segments(part.clips, part.devices)
    part_name = "test" if params.select == "test" else "validation"
    curve, best_rank, best_epoch, best_state = [], None, params.epochs, None

    title = f"seed {job.seed} fold {job.fold}"
    with progress_bar(title, params.epochs * trainer.plan.steps, unit="step") as bar:
        for epoch in range(1, params.epochs + 1):
            point = {"epoch": epoch, "train_loss": trainer.run_epoch(epoch, bar)}
            line = f"{title} epoch {epoch}/{params.epochs}: loss {point['train_loss']:.3f}"
            if part:
                score, loss = _held_out_scores(member, held_out, part.labels)
                point |= {f"{part_name}_loss": loss, f"{part_name}_as": score}
                line += f", {part_name} loss {loss:.3f}, AS {score:.1f}"
                # A tie goes to the later epoch, and so does a part that has no score.
                rank = np.nan_to_num(score)
                if params.select != "last" and (best_rank is None or rank >= best_rank):
                    best_rank, best_epoch = rank, epoch
                    best_state = copy.deepcopy(member.state_dict())
            curve.append(point)
            bar.write(line)
    if best_state is not None:
        member.load_state_dict(best_state)
    return Fitted(member.eval(), best_epoch, curve)


class _Trainer:
    def __init__(self, job: Job, settings: Settings) -> None:
        self.job, self.settings = job, settings
        self.member, self.source_loss = prepare(job, settings)
        self.pool = self.member.segments(
            job.train.clips + job.copies.clips, job.train.devices + job.copies.devices
        )
        labels = np.concatenate([job.train.labels, job.copies.labels])[self.pool.clip]
        self.labels = torch.from_numpy(labels).to(settings.device)
        originals = int((self.pool.clip < len(job.train)).sum())
        params = settings.train
        self.plan = EpochPlan(len(self.pool), originals, params.batch_size, settings.augment)

        pretrained = list(self.member.network.backbone.parameters())
        pretrained += self.source_loss.parameters() if self.source_loss else []
        self.optimizer = make_optimizer(pretrained, self.member.network.head.parameters(), params)
        steps = params.epochs * self.plan.steps
        self.schedule = torch.optim.lr_scheduler.LambdaLR(
            self.optimizer, lambda step: rate_factor(step, steps, params)
        )

    def run_epoch(self, epoch: int, bar: tqdm) -> float:
        """Returns the mean target cross-entropy, which all methods share."""
        rng, member, total = self.job.reseed(epoch), self.member.train(), 0.0
        for batch in self.plan.batches(rng):
            inputs = augmented_spectrograms(member, self.pool, batch, self.settings.augment, rng)
            features, labels = member.pooled(inputs), self.labels[batch.rows]
            loss = functional.cross_entropy(member.network.head(features), labels)
            total += loss.item()
            if not math.isfinite(total):
                raise InputError(f"the loss became {total} in epoch {epoch}. Lower train.lr.")
            if self.source_loss:
                loss = loss + self.source_loss(features, labels)
            self.optimizer.zero_grad()
            loss.backward()
            self.optimizer.step()
            self.schedule.step()
            bar.update()
        return total / self.plan.steps


def _held_out_scores(member: Member, segments: Segments, labels: np.ndarray) -> tuple[float, float]:
    """The average score, and the log loss."""
    prediction, classes = member.predict(segments), member.blueprint.classes
    counts = confusion(labels, prediction.predicted, len(classes))
    score = challenge_scores(counts, classes.index(member.blueprint.normal))["as"]
    of_truth = prediction.probabilities[range(len(labels)), labels]
    return float(score), float(-np.log(np.maximum(of_truth, 1e-12)).mean())
