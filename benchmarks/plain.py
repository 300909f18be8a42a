"""The baselines: training as the field writes it, with torchvision, librosa and nlpaug, in fp32.

Their audio is already decoded, cut and in memory, which spares them the `librosa.load` that many
a Dataset calls for each item.
"""

import itertools
import random
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import librosa
import nlpaug.augmenter.audio as naa
import numpy as np
import torch
import torchvision
from torch import Tensor
from torch.nn import functional
from torch.utils.data import DataLoader, Dataset, TensorDataset

from lungsound.nn.network import read_checkpoint
from lungsound.params.whole import WholeParams


def log_mel(clip: np.ndarray, params: WholeParams) -> Tensor:
    """(1, mels, frames) of a clip, mirrored up to a segment's length."""
    size, frontend = round(params.segment.seconds * params.audio.rate), params.frontend
    wave = np.pad(clip[:size], (0, max(0, size - len(clip))), "symmetric")
    mel = librosa.feature.melspectrogram(
        y=wave,
        sr=params.audio.rate,
        n_fft=frontend.n_fft,
        hop_length=frontend.hop,
        n_mels=frontend.mels,
        fmin=frontend.fmin,
        fmax=frontend.fmax,
        power=1,
    )
    features = np.log(mel + 1e-5)
    return torch.from_numpy((features - features.mean()) / features.std()).float()[None]


class PerItem(Dataset[tuple[Tensor, int]]):
    """Draws nlpaug's effects, by the chances and ranges that our side has, at every access."""

    def __init__(
        self, clips: Sequence[np.ndarray], labels: np.ndarray, params: WholeParams
    ) -> None:
        self.clips, self.labels, self.params = clips, labels, params
        rate, augment, whole = params.audio.rate, params.augment, {"zone": (0, 1), "coverage": 1}
        self.effects = [
            (augment.volume, naa.LoudnessAug(factor=augment.volume.factor, **whole)),
            (augment.noise, naa.NoiseAug(**whole)),
            (augment.pitch, naa.PitchAug(rate, factor=augment.pitch.semitones, **whole)),
            (augment.speed, naa.SpeedAug(factor=augment.speed.factor, **whole)),
            (augment.vtlp, naa.VtlpAug(rate, factor=augment.vtlp.factor, **whole)),
        ]

    def __len__(self) -> int:
        return len(self.clips)

    def __getitem__(self, index: int) -> tuple[Tensor, int]:
        clip = self.clips[index]
        for effect, augmenter in self.effects:
            if random.random() < effect.probability:
                clip = augmenter.augment(clip)[0]
        return log_mel(clip, self.params), self.labels[index]


def precomputed(clips: Sequence[np.ndarray], labels: np.ndarray, params: WholeParams) -> Dataset:
    return TensorDataset(torch.stack([log_mel(c, params) for c in clips]), torch.tensor(labels))


def steps(
    dataset: Dataset, weights: dict[str, Tensor], params: WholeParams, device: torch.device
) -> Iterator[float]:
    """Trains without end, and yields after each step."""
    network = torchvision.models.get_model(
        params.model.backbone, num_classes=len(weights["fc.bias"])
    )
    network.load_state_dict(weights)
    network.fc = torch.nn.Linear(network.fc.in_features, 4)
    network.to(device).train()
    train = params.train
    # Fused like ours, so that the optimiser is the same on every side.
    optimizer = torch.optim.AdamW(
        network.parameters(), train.lr, weight_decay=train.weight_decay, fused=True
    )
    # On a CPU, loader processes would only take cores from the network.
    workers = torch.get_num_threads() if device.type != "cpu" and type(dataset) is PerItem else 0
    loader = DataLoader(
        dataset, train.batch_size, shuffle=True, drop_last=True, num_workers=workers
    )
    while True:
        for x, labels in loader:
            logits = network(x.to(device).repeat(1, 3, 1, 1))
            loss = functional.cross_entropy(logits, labels.to(device))
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            yield loss.item()


_LOOPS: dict[str, Iterator[float]] = {}


def set_up(
    clips: Sequence[np.ndarray],
    labels: np.ndarray,
    checkpoint: Path,
    params: WholeParams,
    device: torch.device,
    threads: int,
) -> None:
    """In a process of their own, which none of our settings of cuDNN reach."""
    random.seed(0)
    np.random.seed(0)
    torch.set_num_threads(threads)
    weights = read_checkpoint(checkpoint)
    _LOOPS["per_item"] = steps(PerItem(clips, labels, params), weights, params, device)
    _LOOPS["precomputed"] = steps(precomputed(clips, labels, params), weights, params, device)


def take_turn(name: str, count: int) -> float:
    """Seconds for that many steps. Reading each loss has waited for the device."""
    started = time.perf_counter()
    list(itertools.islice(_LOOPS[name], count))
    return time.perf_counter() - started
