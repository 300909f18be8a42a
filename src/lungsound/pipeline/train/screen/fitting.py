"""The screen's short training, on real and made sounds that pass through the same filter."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import soxr
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve
from torch import Tensor
from torch.nn import functional

from lungsound.audio.conditioning import BandFilter
from lungsound.audio.params import AudioParams
from lungsound.core.audio_store import Excerpt, Track
from lungsound.inference.gate import KINDS
from lungsound.nn.screen import Screen
from lungsound.nn.tensors import to_device
from lungsound.pipeline.augment.synthesis import equalised, filtered, log_uniform
from lungsound.pipeline.train.folds import Clips
from lungsound.pipeline.train.optimization import train_briefly
from lungsound.pipeline.train.screen import sounds
from lungsound.pipeline.train.screen.sounds import coloured, levelled, mixed

MAKERS = {
    "noise": sounds.noise,
    "hum": sounds.hum,
    "tone": sounds.tone,
    "speech": sounds.speech,
    "music": sounds.music,
    "knocks": sounds.knocks,
}
MADE_SECONDS, KEPT_OF_A_KIND = 8, 300
CROP_SECONDS = (1.5, 6)
BREATHING_SHARE, SILENCE_SHARE, SPLICED_SHARE = 0.55, 0.02, 0.3
DIGITAL_SHARE = 0.4
WHEEZING_SHARE = 0.25  # of breathing, or a loud wheeze would be taken for speech or music
_ENVELOPE_STEP = 7  # samples, to save time


class Lessons:
    """`corpora` are groups of whole recordings, and each is drawn from equally often."""

    def __init__(
        self, corpora: Sequence[Sequence[Track]], audio: AudioParams, rng: Generator
    ) -> None:
        self._corpora, self._audio, self._rng = corpora, audio, rng
        self._time = np.arange(MADE_SECONDS * audio.rate) / audio.rate
        self._made: dict[tuple[str, int], np.ndarray] = {}

    def batch(self, count: int, step: int) -> tuple[np.ndarray, np.ndarray]:
        """Waves (count, samples), and the index among KINDS of every `step`th sample."""
        rng = self._rng
        size = round(rng.uniform(*CROP_SECONDS) * self._audio.rate / step) * step
        waves, kinds = np.empty((count, size), np.float32), np.empty((count, size // step + 1), int)
        for wave, steps in zip(waves, kinds, strict=True):
            wave[:], steps[:] = self._example(size)
            if rng.random() < SPLICED_SHARE:
                cut, (other, kind) = rng.integers(size), self._example(size)
                wave[cut:] = other[cut:] * log_uniform(rng, 0.1, 10)
                steps[-(-cut // step) :] = kind
        return waves, kinds

    def _example(self, size: int) -> tuple[np.ndarray, int]:
        rng, chance = self._rng, self._rng.random()
        if chance < SILENCE_SHARE:
            return np.zeros(size), KINDS.index("silence")
        if chance > 1 - BREATHING_SHARE:
            kind, wave = "breathing", self._breathing(size)
            if rng.random() < WHEEZING_SHARE:
                wave = mixed(self._other("wheezing", size), wave, rng.uniform(-3, 20))
            wave = self._through_equipment(wave)
            if rng.random() < 0.5:
                under = self._other(rng.choice(["noise", "noise", "hum", "knocks"]), size)
                wave = mixed(wave, under, rng.uniform(8, 35))
        else:
            kind = rng.choice(list(MAKERS))
            wave = self._other(kind, size)
            wave = (
                equalised(wave, self._audio.rate, rng, 2)
                if kind == "noise"
                else self._through_equipment(wave)
            )
            if rng.random() < 0.15:
                wave = mixed(wave, self._breathing(size), rng.uniform(25, 45))
        return levelled(wave), KINDS.index(kind)

    def _breathing(self, size: int) -> np.ndarray:
        rng, rate = self._rng, self._audio.rate
        tracks = self._corpora[int(rng.integers(len(self._corpora)))]
        track, speed = tracks[int(rng.integers(len(tracks)))], log_uniform(rng, 0.8, 1.4)
        needed = round(size * speed) + 2
        start = rng.integers(max(len(track) - needed, 0) + 1)
        wave = np.asarray(track[start : start + needed])
        wave = np.pad(wave, (0, needed - len(wave)), "symmetric")
        return soxr.resample(wave, rate * speed, rate)[:size]

    def _other(self, kind: str, size: int) -> np.ndarray:
        """A sound takes long to make, and so is kept."""
        key = kind, int(self._rng.integers(KEPT_OF_A_KIND))
        if key not in self._made:
            self._made[key] = self._recorded(kind).astype(np.float32)
        start = self._rng.integers(len(self._time) - size + 1)
        return self._made[key][start : start + size]

    def _recorded(self, kind: str) -> np.ndarray:
        """Perhaps in a room, through a stethoscope's dull chest piece, and over a noise floor."""
        rng, time = self._rng, self._time
        if kind == "wheezing":
            return BandFilter(self._audio)(sounds.wheezing(rng, time))
        wave = MAKERS[kind](rng, time)
        if rng.random() < 0.4:
            after = time[: self._audio.rate]
            room = rng.standard_normal(len(after)) * np.exp(-after / rng.uniform(0.02, 0.25))
            wave = mixed(wave, fftconvolve(wave, room)[: len(wave)], rng.uniform(-5, 15))
        if kind != "noise" and rng.random() < 0.3:
            knee, slope = rng.uniform(300, 1000), rng.uniform(3, 18)
            wave = filtered(wave, self._audio.rate, lambda hz: -slope * np.log2(hz / knee).clip(0))
        wave = BandFilter(self._audio)(wave)
        if rng.random() < 0.7:
            floor = BandFilter(self._audio)(coloured(rng, time, rng.uniform(-6, 0)))
            wave = mixed(wave, floor, rng.uniform(5, 50))
        return wave

    def _through_equipment(self, wave: np.ndarray) -> np.ndarray:
        """A digital stethoscope may lift the middle, cut the top steeply and hush the pauses."""
        rng, rate = self._rng, self._audio.rate
        wave = equalised(wave, rate, rng, 7)
        if rng.random() >= DIGITAL_SHARE:
            return wave
        top, lift = rng.uniform(600, 1400), rng.uniform(0, 15)
        wave = filtered(
            wave, rate, lambda hz: np.minimum(lift * np.log2(hz / top), -80 * np.log2(hz / top))
        )
        power = gaussian_filter1d(np.square(wave)[::_ENVELOPE_STEP], 0.12 * rate / _ENVELOPE_STEP)
        gains = (power / (power.max() + 1e-20)) ** rng.uniform(0, 1.5)
        return wave * np.repeat(gains, _ENVELOPE_STEP)[: len(wave)]


BATCH_SIZE = 48


def fit_screen(screen: Screen, part: Clips, audio: AudioParams, steps: int, rng: Generator) -> None:
    """All of every recording in `part` counts as breathing, whatever its label.

    Each class of each corpus is drawn equally often, so that wheezes are not rare.
    """
    corpora: dict[tuple[str, int], dict[int, Track]] = defaultdict(dict)
    for clip, corpus, label in zip(part.clips, part.corpora, part.labels.tolist(), strict=True):
        track = Excerpt.of(clip).track
        corpora[corpus, label][id(track)] = track
    lessons = Lessons([list(clips.values()) for clips in corpora.values()], audio, rng)

    def loss() -> Tensor:
        batch = lessons.batch(BATCH_SIZE, screen.step)
        waves, kinds = (to_device(example, screen.window.device) for example in batch)
        return functional.cross_entropy(screen(waves), kinds)

    train_briefly(screen, "screen", steps, loss)
