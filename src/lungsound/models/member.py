"""A member: one trained network with its own front end. A model is one or more members."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from lungsound.audio.frontend import Context
from lungsound.audio.frontends import make_frontend
from lungsound.audio.image import Image
from lungsound.audio.segments import cut, fit, segment_samples
from lungsound.models.blueprint import Blueprint
from lungsound.models.network import Network
from lungsound.models.vote import vote

INFERENCE_BATCH = 32


@dataclass(frozen=True)
class Segments:
    pieces: list[np.ndarray]  # unpadded views of the clips
    clip: np.ndarray  # for each piece, the index of its clip
    devices: np.ndarray  # for each piece, its recording device's name

    def __len__(self) -> int:
        return len(self.pieces)

    def batches(self, size: int) -> Iterator[np.ndarray]:
        for start in range(0, len(self), size):
            yield np.arange(start, min(start + size, len(self)))

    def mean_by_clip(self, values: np.ndarray) -> np.ndarray:
        """(clips, k) from (segments, k)."""
        firsts = np.flatnonzero(np.diff(self.clip, prepend=-1))
        sums = np.add.reduceat(values, firsts)
        return np.divide(sums, np.bincount(self.clip)[:, None], out=sums)


@dataclass(frozen=True)
class Prediction:
    predicted: np.ndarray  # (clips,) class indices
    probabilities: np.ndarray  # (clips, classes), the mean over a clip's segments
    features: np.ndarray  # (clips, width), likewise


class Member(nn.Module):
    def __init__(
        self, blueprint: Blueprint, devices: Sequence[str], code: Path | None = None
    ) -> None:
        super().__init__()
        self.blueprint, self.rate = blueprint, blueprint.audio.rate
        samples = segment_samples(blueprint.segment, self.rate)
        self.frontend = make_frontend(Context(blueprint.frontend, self.rate, samples, devices))
        self.image = Image(blueprint.frontend)
        bands, frames = (side * blueprint.frontend.scale for side in self.frontend.shape)
        shape = (3 if blueprint.frontend.colormap else 1, bands, frames)
        self.network = Network(blueprint, shape, code)
        self.bf16, self.batch_size = False, INFERENCE_BATCH

    def segments(self, clips: Sequence[np.ndarray], devices: Sequence[str]) -> Segments:
        pieces = [cut(clip, self.blueprint.segment, self.rate) for clip in clips]
        owner = np.repeat(np.arange(len(clips)), [len(group) for group in pieces])
        flat = [piece for group in pieces for piece in group]
        return Segments(flat, owner, np.asarray(devices, dtype=object)[owner])

    def batch(
        self, segments: Segments, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """The front end's arguments for those rows."""
        pieces = [segments.pieces[row] for row in rows]
        return *fit(pieces, self.blueprint.segment, self.rate), list(segments.devices[rows])

    def pooled(self, spectrograms: Tensor) -> Tensor:
        """The backbone alone runs in reduced precision; heads and losses stay in fp32."""
        images = self.image(spectrograms)
        with torch.autocast(images.device.type, torch.bfloat16, enabled=self.bf16):
            return self.network.pooled(images).float()

    @torch.no_grad()
    def features(self, segments: Segments) -> Tensor:
        """Each segment's pooled features, with no augmentation, on the member's device."""
        self.eval()
        features = self.frontend.gains.new_empty(len(segments), self.network.width)
        for rows in segments.batches(self.batch_size):
            spectrograms = self.frontend(*self.batch(segments, rows))
            features[rows[0] : rows[-1] + 1] = self.pooled(spectrograms)
        return features

    def predict(self, segments: Segments) -> Prediction:
        return predict_together([self], segments)

    @torch.no_grad()
    def answers(self, segments: Segments) -> tuple[np.ndarray, np.ndarray]:
        """Each segment's probabilities and pooled features."""
        passes = self._as_known_devices(segments)
        features = self.features(passes)
        each = self.network.head(features).cpu().double().softmax(1).numpy()
        return passes.mean_by_clip(each), passes.mean_by_clip(features.cpu().numpy())

    def _as_known_devices(self, segments: Segments) -> Segments:
        """A segment from an unknown device is heard once as each known one, and then averaged.

        docs/methods.md has the comparison that chose this rule.
        """
        known = self.frontend.devices
        stand_ins = known if self.frontend.corrects else known[:1]
        names = [[name] if name in known else stand_ins for name in segments.devices]
        rows = np.repeat(np.arange(len(segments)), [len(own) for own in names])
        devices = np.array([name for own in names for name in own], dtype=object)
        return Segments([segments.pieces[row] for row in rows], rows, devices)


def predict_together(members: Iterable[Member], segments: Segments) -> Prediction:
    """Members are averaged on each segment, and segments vote. The features are the first's."""
    answers = (member.answers(segments) for member in members)
    first, features = next(answers)
    each = np.mean([first, *(probabilities for probabilities, _ in answers)], axis=0)
    predicted, probabilities = vote(segments.clip, each.argmax(axis=1), each)
    return Prediction(predicted, probabilities, segments.mean_by_clip(features))
