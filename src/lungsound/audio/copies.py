"""The costly augmentations, made once as copies of a clip: time stretching and nlpaug's effects."""

import hashlib
import random
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import soxr

from lungsound.params.augment import CopyParams

STRETCH_WINDOW_SECONDS = 0.032
# nlpaug's vocoder has a fixed window of 2048 samples. At 4 kHz that would smear a crackle over
# half a second, so pitch and speed work at this rate.
NLPAUG_RATE = 32_000
EFFECTS, CUTS = ("volume", "noise", "pitch", "speed"), ("crop", "silence")
_WHOLE_CLIP = {"zone": (0.0, 1.0), "coverage": 1.0}


def make_copies(
    clip: np.ndarray, item: str, rate: int, params: CopyParams, stretch: bool
) -> Iterator[tuple[str, np.ndarray]]:
    """Each copy with its kind, such as `stretch+noise`. They depend on the item and seed alone.

    The original, and its stretched copy if it has one, each draw the effects; where any is
    drawn, the result is one more copy.
    """
    sources: list[tuple[list[str], np.ndarray]] = [([], clip)]
    if stretch:
        factor = _generator(params.seed, item, "factor").uniform(*params.stretch.factor)
        sources.append((["stretch"], _stretched(clip, rate, factor)))
        yield "stretch", sources[-1][1]
    for kind, audio in sources:
        rng = _generator(params.seed, item, *kind)
        # Cuts and the order have a generator of their own, so that they change no other draw.
        other = _generator(params.seed, item, *kind, "cuts")
        drawn = _drawn(EFFECTS, params, rng) + _drawn(CUTS, params, other)
        if params.order == "random":
            other.shuffle(drawn)
        if drawn:
            with _global_generators_seeded(int(rng.integers(2**32))), _short_clips_allowed():
                for name in drawn:
                    audio = _apply(name, audio, rate, params)
            yield "+".join(kind + drawn), audio


def _drawn(names: tuple[str, ...], params: CopyParams, rng: np.random.Generator) -> list[str]:
    return [name for name in names if rng.random() < getattr(params, name).probability]


def _stretched(clip: np.ndarray, rate: int, factor: float) -> np.ndarray:
    import librosa

    n_fft = 1 << round(np.log2(STRETCH_WINDOW_SECONDS * rate))
    with _short_clips_allowed():
        return librosa.effects.time_stretch(clip, rate=factor, n_fft=n_fft)


def _apply(effect: str, clip: np.ndarray, rate: int, params: CopyParams) -> np.ndarray:
    import nlpaug.augmenter.audio as naa  # seconds and half a gigabyte

    if effect == "volume":
        return naa.LoudnessAug(factor=params.volume.factor, **_WHOLE_CLIP).augment(clip)[0]
    if effect == "noise":
        # nlpaug's own noise has no level control, so it is handed noise at the drawn level.
        level = np.sqrt(np.mean(clip**2)) * 10 ** (-np.random.uniform(*params.noise.snr_db) / 20)
        noise = np.random.normal(0, level, len(clip))
        return naa.NoiseAug(noises=[noise], **_WHOLE_CLIP).augment(clip)[0]
    if effect == "crop":
        return naa.CropAug(zone=(0.0, 1.0), coverage=params.crop.share).augment(clip)[0]
    if effect == "silence":  # nlpaug's mask would otherwise be noise of variance 1
        mask = naa.MaskAug(zone=(0.0, 1.0), coverage=params.silence.share, mask_with_noise=False)
        return mask.augment(clip)[0]
    if effect == "pitch":
        augmenter = naa.PitchAug(NLPAUG_RATE, factor=params.pitch.semitones, **_WHOLE_CLIP)
    else:
        augmenter = naa.SpeedAug(factor=params.speed.factor, **_WHOLE_CLIP)
    changed = augmenter.augment(soxr.resample(clip, rate, NLPAUG_RATE))[0]
    return soxr.resample(changed, NLPAUG_RATE, rate)


def _generator(seed: int, *names: str) -> np.random.Generator:
    digest = hashlib.sha256("\n".join(names).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:8])])


@contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """nlpaug draws from NumPy's and Python's global generators."""
    numpy_state, python_state = np.random.get_state(), random.getstate()
    np.random.seed(seed)
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)


@contextmanager
def _short_clips_allowed() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "n_fft=.* is too large")
        yield
