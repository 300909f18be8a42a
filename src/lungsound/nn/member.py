"""A member: one trained network with its own front end. A model is one or more members."""

import hashlib
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from lungsound.core.audio_store import Clip, Excerpt
from lungsound.core.progress import progress_bar
from lungsound.features.params import FRONTENDS
from lungsound.features.segments import Crops, Segments, crops_around, fit, segment_samples
from lungsound.models.description import Blueprint
from lungsound.nn.backbones.base import Focus
from lungsound.nn.breath_finder import BreathFinder
from lungsound.nn.frontends.base import Context, Frontend
from lungsound.nn.image import Image
from lungsound.nn.network import Network
from lungsound.nn.screen import Screen
from lungsound.nn.tensors import to_device
from lungsound.tasks.decision import mean_by_owner
from lungsound.tasks.detection.rules import UNFITTED, Rules

INFERENCE_BATCH = 32
MEMO_BYTES = 10**9


class Member(nn.Module):
    class_weights: Tensor | None  # of the decision rule, from the training part

    def __init__(
        self, blueprint: Blueprint, devices: Sequence[str], code: Path | None = None
    ) -> None:
        super().__init__()
        self.blueprint, self.rate = blueprint, blueprint.audio.rate
        samples = segment_samples(blueprint.segment, self.rate)
        has_one_length = not blueprint.segment.multiple
        context = Context(
            blueprint.frontend, self.rate, samples, devices, has_one_length, blueprint.hub
        )
        self.frontend: Frontend = FRONTENDS.build(
            context.params.name, context.params.options, context=context
        )
        self.image = Image(blueprint.frontend)
        bands, frames = (side * blueprint.frontend.scale for side in self.frontend.shape)
        shape = (3 if blueprint.frontend.colormap else self.frontend.channels, bands, frames)
        self.network = Network(blueprint, shape, code)
        self.screen = Screen(self.rate) if blueprint.has_screen else None
        self.breaths = BreathFinder(self.rate) if blueprint.finds_breaths else None
        self.bf16, self.batch_size = False, INFERENCE_BATCH
        self.memo: dict[bytes, Tensor] | None = None  # of features, where the backbone is frozen
        self.rules: Rules = UNFITTED  # a detector's decision, which model.json holds
        has_weights = blueprint.task.has_decision_weights(blueprint.decision)
        weights = torch.ones(len(blueprint.classes)) if has_weights else None
        self.register_buffer("class_weights", weights)

    def fit_decision(self, counts: np.ndarray, learnt: np.ndarray) -> None:
        if self.class_weights is not None:
            weights = self.blueprint.task.decision_weights(counts, learnt)
            self.class_weights.copy_(torch.from_numpy(weights))

    def segments(self, clips: Sequence[Clip], devices: Sequence[str]) -> Segments:
        return Segments.of(clips, devices, self.blueprint.segment, self.rate)

    def batches(self, segments: Segments) -> Iterator[np.ndarray]:
        return segments.batches(self.blueprint.segment, self.rate, self.batch_size)

    def batch(
        self, segments: Segments, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """The front end's arguments for those rows."""
        pieces = [segments.pieces[row] for row in rows]
        return *fit(pieces, self.blueprint.segment, self.rate), list(segments.devices[rows])

    def focus(
        self, pictures: Tensor, crops: Crops, pieces: Sequence[Excerpt], rows: np.ndarray
    ) -> Focus:
        """On `pieces`, which lie in those `rows` of the crops that `pictures` show."""
        cover = crops.cover(pieces, rows, pictures.shape[-1] * self.image.scale)
        return Focus(to_device(rows, pictures.device), to_device(cover, pictures.device))

    def pooled(self, spectrograms: Tensor, focus: Focus | None = None) -> Tensor:
        """The backbone alone runs in reduced precision; heads and losses stay in fp32."""
        images = self.image(spectrograms)
        with torch.autocast(images.device.type, torch.bfloat16, enabled=self.bf16):
            return self.network.pooled(images, focus).float()

    def maps(self, spectrograms: Tensor, pools: bool = False) -> tuple[list[Tensor], Tensor | None]:
        images = self.image(spectrograms)
        with torch.autocast(images.device.type, torch.bfloat16, enabled=self.bf16):
            return self.network.maps(images, pools)

    @torch.no_grad()
    def features(self, segments: Segments) -> Tensor:
        """Each segment's pooled features, with no augmentation, on the member's device."""
        self.eval()
        features = self.frontend.gains.new_empty(len(segments), self.network.width)
        pool = self.pooled if self.memo is None else partial(self._recalled, self.memo)
        # A frozen backbone has no epochs to show progress by.
        with progress_bar("features", len(segments), disable=self.memo is None) as bar:
            for rows in self.batches(segments):
                features[to_device(rows, features.device)] = pool(*self._seen(segments, rows))
                bar.update(len(rows))
        return features

    def _seen(self, segments: Segments, rows: np.ndarray) -> tuple[Tensor, Focus | None]:
        pictures, params = self.frontend(*self.batch(segments, rows)), self.blueprint.segment
        if not params.hears_surroundings:
            return pictures, None
        crops = crops_around([segments.pieces[row] for row in rows], params, self.rate)
        return pictures, self.focus(pictures, crops, crops.pieces, np.arange(len(rows)))

    def _recalled(
        self, memo: dict[bytes, Tensor], spectrograms: Tensor, focus: Focus | None
    ) -> Tensor:
        """One at a time, so that no feature depends on the batch in which it first came."""
        rows = []
        for n, one in enumerate(spectrograms.split(1)):
            focused = focus and Focus(focus.rows[:1], focus.cover[n : n + 1])
            content = b"".join(part.cpu().numpy().tobytes() for part in (one, *(focused or ())))
            key = hashlib.blake2b(content).digest()
            rows.append(memo[key] if key in memo else self.pooled(one, focused).cpu())
            if len(memo) * rows[-1].nbytes < MEMO_BYTES:
                memo[key] = rows[-1]
        return torch.cat(rows).to(spectrograms.device)

    @torch.no_grad()
    def answers(self, segments: Segments) -> tuple[np.ndarray, np.ndarray]:
        """Each segment's probabilities and pooled features."""
        passes = self.as_known_devices(segments)
        features = self.features(passes)
        probabilities = self.blueprint.task.probabilities(self.network.head(features))
        return mean_by_owner(passes.clip, probabilities), mean_by_owner(
            passes.clip, features.cpu().numpy()
        )

    @torch.no_grad()
    def frames(self, segments: Segments, count: int) -> tuple[np.ndarray, np.ndarray]:
        """A detector's (segments, count, all outputs), and the mean of each one's last map."""
        passes = self.eval().as_known_devices(segments)
        answers, features, order = [], [], []
        for rows in self.batches(passes):
            maps, _ = self.maps(self.frontend(*self.batch(passes, rows)))
            values = self.network.head(maps)[0].cpu().numpy()
            values = values[:, np.arange(count).clip(max=values.shape[1] - 1)]
            answers.append(values.reshape(len(values), -1))
            features.append(maps[-1].float().mean(dim=(2, 3)).cpu().numpy())
            order.append(passes.clip[rows])
        flat, pooled = (
            mean_by_owner(np.concatenate(order), np.concatenate(part))
            for part in (answers, features)
        )
        return flat.reshape(len(segments), count, -1), pooled

    def as_known_devices(self, segments: Segments) -> Segments:
        """A segment from an unknown device is heard once as each known one, and then averaged.

        docs/methods.md says why.
        """
        known = {name: self.stand_ins(name) for name in set(segments.devices)}
        names = [known[name] for name in segments.devices]
        rows = np.repeat(np.arange(len(segments)), [len(name) for name in names])
        devices = np.array([name for stand_ins in names for name in stand_ins], dtype=object)
        return Segments([segments.pieces[row] for row in rows], rows, devices)

    def stand_ins(self, device: str) -> list[str]:
        known = self.frontend.devices
        return [device] if device in known else known if self.frontend.corrects else known[:1]
