"""A detector in training: it learns from random crops of recordings, and then gets its rules."""

import math

import numpy as np
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from lungsound.core.vocabulary import EVENTS
from lungsound.features.segments import cut_points, fit, segment_samples
from lungsound.inference.backend import Backend
from lungsound.inference.detector import frames_of
from lungsound.models.description import HOPS_IN_A_FRAME
from lungsound.nn.losses import Target, frame_loss
from lungsound.nn.member import Member
from lungsound.nn.tensors import to_device
from lungsound.pipeline.augment.batch_effects import chosen_rows
from lungsound.pipeline.augment.synthesis import add_sound
from lungsound.pipeline.train.epochs import Batch
from lungsound.pipeline.train.folds import FoldData
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.methods.transfer import Transfer
from lungsound.pipeline.train.trainer import Trainer, blended
from lungsound.tasks.detection.fitting import (
    calibrated_rules,
    fit_rules,
    stricter_rules,
    which_are_abnormal,
)
from lungsound.tasks.detection.frames import LOGIT, labels_of
from lungsound.tasks.detection.marks import Marks, targets_of
from lungsound.tasks.detection.rules import UNFITTED, Rules


class FrameTrainer(Trainer):
    """Each segment of the pool stands for the crops around it, and has its recording's label."""

    def __init__(self, job: Job, data: FoldData, member: Member, transfer: Transfer) -> None:
        super().__init__(job, data, member, transfer)
        if job.params.decision.calibrate:  # refuse now, and not after the training
            which_are_abnormal((data.validation or data.train).marks)
        self._learnt, segment = data.train + data.copies, member.blueprint.segment
        cuts = (cut_points(len(clip), segment, member.rate) for clip in self._learnt.clips)
        self._starts = np.array([start for cut in cuts for start, _ in cut])

    def learn(self, batch: Batch, rng: Generator) -> Tensor:
        pictures, targets = self.targets(batch, rng)
        maps, features = self.member.maps(pictures, pools=self.transfer.has_loss)
        answers, breathing = self.member.network.head(maps, self.job.params.model.dropout)
        loss = frame_loss(answers, breathing, targets)
        if weight := self.job.params.train.consistency:
            loss = loss + weight * functional.mse_loss(*answers[..., LOGIT].sigmoid().chunk(2))
        if features is None:
            return self._descend(loss, 0)
        return self._descend(loss, self.transfer.loss(features, self._crop_labels(targets)))

    def targets(self, batch: Batch, rng: Generator) -> tuple[Tensor, list[Target]]:
        """The front end's output, augmented, and what is to be answered for it."""
        mix = self._mixer(batch.rows, rng) if self._mixer else None
        batch = batch.extended(mix.rows) if mix else batch
        blueprint, rate, owners = (
            self.member.blueprint,
            self.member.rate,
            self.pool.clip[batch.rows],
        )
        size = segment_samples(blueprint.segment, rate)
        lengths = np.array([len(self._learnt.clips[n]) for n in owners])
        starts = self._starts[batch.rows] + rng.integers(-size // 2, size // 2, len(owners))
        starts = starts.clip(0, (lengths - size).clip(0))
        crops = list(zip(owners, starts, np.minimum(starts + size, lengths), strict=True))
        waves = fit([self._learnt.clips[n][a:b] for n, a, b in crops], blueprint.segment, rate)
        marks = [self._learnt.marks[n] for n in owners]
        for row in chosen_rows(rng, len(crops), self._chance):
            _, start, stop = crops[row]
            marks[row] = _with_sound(marks[row], waves[0][row, : stop - start], start, rate, rng)
        if self.job.params.train.consistency:
            # A strided network answers otherwise when the sound moves within a frame.
            half = blueprint.frame_samples // 2
            twins = np.roll(waves[0], rng.integers(-half, half), axis=1)
            waves = np.concatenate([waves[0], twins]), np.tile(waves[1], 2)
            batch, marks, crops = batch.extended(np.tile(batch.rows, 2)), marks * 2, crops * 2
        pictures = self._pictures(*waves, batch, rng)
        grid = math.ceil(pictures.shape[-1] / HOPS_IN_A_FRAME), blueprint.frame_samples / rate
        # Under `augment.playback`, a second of the picture holds `heard` of the track's samples.
        slower = pictures.shape[-1] / self.member.frontend.frames_in(waves[0].shape[1])
        heard = rate / slower
        targets = [
            targets_of(mark.scaled(slower), a / heard, b / heard, *grid)
            for mark, (_, a, b) in zip(marks, crops, strict=True)
        ]
        if not mix:
            return pictures, [Target(row, 1, target) for row, target in enumerate(targets)]
        return blended(pictures, mix), [
            Target(row, share, targets[place])
            for places, shares in ((mix.first, mix.shares), (mix.second, 1 - mix.shares))
            for row, (place, share) in enumerate(zip(places, shares, strict=True))
        ]

    def _crop_labels(self, targets: list[Target]) -> Tensor:
        """Class indices or, under mixup, probabilities."""
        rows, shares, targets = zip(*targets, strict=True)
        sounds = np.array([target.sounds for target in targets], float)
        labels, certain = labels_of(sounds, self.member.blueprint.classes)
        if not self._mixer:
            return to_device(labels, self.device)
        mixed = np.zeros((max(rows) + 1, certain.shape[1]), np.float32)
        np.add.at(mixed, list(rows), certain * np.array(shares)[:, None])
        return to_device(mixed, self.device)


def _with_sound(marks: Marks, crop: np.ndarray, start: int, rate: int, rng: Generator) -> Marks:
    """Lays a synthetic sound into the crop's normal marks, and gives them its label."""
    normal = np.flatnonzero(~marks.sounds.any(axis=1))
    breaths = marks.spans[normal] * rate - start
    sound, is_reached = add_sound(crop, breaths, rate, rng, np.ones(len(EVENTS), bool))
    sounds = marks.sounds.copy()
    sounds[normal[is_reached], sound] = True
    return marks._replace(sounds=sounds)


def fitted_rules(job: Job, data: FoldData, backend: Backend) -> Rules:
    """On the validation patients if there are any, and else on those that it learnt from."""
    part, start = data.validation or data.train, job.source_rules or UNFITTED
    heard, _ = frames_of(backend, part.clips, part.devices)
    rules = fit_rules(heard, part.marks, start, are_learnt=not data.validation)
    if (decision := job.params.decision).calibrate:
        rules = calibrated_rules(heard, part.marks, rules, decision.normal_weight)
    elif decision.normal_weight != 1:
        rules = stricter_rules(rules, decision.normal_weight)
    named = np.concatenate([mark.sounds[~mark.is_vague] for mark in data.train.marks]).sum(axis=0)
    return {
        name: rules[name].model_copy(update={"examples": start[name].examples + int(count)})
        for name, count in zip(EVENTS, named, strict=True)
    }
