"""The screen's own short training, which follows the network's."""

from collections import defaultdict

import torch
from numpy.random import Generator
from torch.nn import functional

from lungsound.audio.params import AudioParams
from lungsound.core.excerpts import Excerpt, Track
from lungsound.core.progress import progress_bar
from lungsound.features.tensors import to_device
from lungsound.models.screen import Screen
from lungsound.training.fold_data import Clips
from lungsound.training.screening.lessons import Lessons

BATCH_SIZE, PEAK_RATE, WEIGHT_DECAY = 48, 0.004, 0.05


def fit_screen(screen: Screen, part: Clips, audio: AudioParams, steps: int, rng: Generator) -> None:
    """All of every recording in `part` counts as breathing, whatever its label."""
    corpora: dict[str, dict[int, Track]] = defaultdict(dict)
    for clip, corpus in zip(part.clips, part.corpora, strict=True):
        track = Excerpt.of(clip).track
        corpora[corpus][id(track)] = track
    lessons = Lessons([list(own.values()) for own in corpora.values()], audio, rng)
    optimizer = torch.optim.AdamW(screen.parameters(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, PEAK_RATE, total_steps=steps)
    screen.train()
    with progress_bar("screen", steps) as bar:
        for _ in range(steps):
            batch = lessons.batch(BATCH_SIZE, screen.step)
            waves, kinds = (to_device(own, screen.window.device) for own in batch)
            functional.cross_entropy(screen(waves), kinds).backward()
            optimizer.step()
            optimizer.zero_grad()
            schedule.step()
            bar.update()
    screen.eval()
