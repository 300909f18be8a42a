"""The effects on waveform copies. Each takes a clip, its rate and its own section of `augment`.

They draw from NumPy's and Python's global generators, as nlpaug does.
"""

import nlpaug.augmenter.audio as naa
import numpy as np
import soxr

from lungsound.pipeline.augment.params import Cut, Noise, Pitch, Speed, Volume

# nlpaug's vocoder has a fixed window of 2048 samples. At 4 kHz that would smear a crackle over
# half a second, so pitch and speed work at this rate.
VOCODER_RATE = 32_000
_WHOLE_CLIP = {"zone": (0.0, 1.0), "coverage": 1.0}


def volume(clip: np.ndarray, rate: int, params: Volume) -> np.ndarray:
    return naa.LoudnessAug(factor=params.factor, **_WHOLE_CLIP).augment(clip)[0]


def noise(clip: np.ndarray, rate: int, params: Noise) -> np.ndarray:
    """nlpaug's own noise has no level control, so it is handed noise at the drawn level."""
    level = np.sqrt(np.mean(clip**2)) * 10 ** (-np.random.uniform(*params.snr_db) / 20)
    noises = [np.random.normal(0, level, len(clip))]
    return naa.NoiseAug(noises=noises, **_WHOLE_CLIP).augment(clip)[0]


def pitch(clip: np.ndarray, rate: int, params: Pitch) -> np.ndarray:
    return _vocoded(naa.PitchAug(VOCODER_RATE, factor=params.semitones, **_WHOLE_CLIP), clip, rate)


def speed(clip: np.ndarray, rate: int, params: Speed) -> np.ndarray:
    return _vocoded(naa.SpeedAug(factor=params.factor, **_WHOLE_CLIP), clip, rate)


def crop(clip: np.ndarray, rate: int, params: Cut) -> np.ndarray:
    return naa.CropAug(zone=(0.0, 1.0), coverage=params.share).augment(clip)[0]


def silence(clip: np.ndarray, rate: int, params: Cut) -> np.ndarray:
    """nlpaug's mask would otherwise be noise of variance 1."""
    mask = naa.MaskAug(zone=(0.0, 1.0), coverage=params.share, mask_with_noise=False)
    return mask.augment(clip)[0]


def _vocoded(augmenter: naa.AudioAugmenter, clip: np.ndarray, rate: int) -> np.ndarray:
    changed = augmenter.augment(soxr.resample(clip, rate, VOCODER_RATE))[0]
    return soxr.resample(changed, VOCODER_RATE, rate)
