"""Where the mel filters lie, and how vocal tract length perturbation (VTLP) moves them."""

import numpy as np

from lungsound.core.errors import InputError
from lungsound.features.params import FrontendParams

# Slaney's scale, as in librosa: linear up to 1 kHz, logarithmic above.
_HZ_PER_MEL, _BREAK_HZ, _LOG_STEP = 200 / 3, 1000.0, np.log(6.4) / 27
_KALDI_MELS, _KALDI_HZ = 1127.0, 700.0


def bin_frequencies(params: FrontendParams, rate: int) -> np.ndarray:
    return np.fft.rfftfreq(params.n_fft, 1 / rate)


def band_of(params: FrontendParams, rate: int) -> tuple[float, float]:
    fmax = params.fmax or rate / 2
    if not params.fmin < fmax <= rate / 2:
        raise InputError(
            f"frontend.fmin and frontend.fmax ({params.fmin:g} and {fmax:g} Hz) must rise, and not "
            f"pass half of audio.rate ({rate / 2:g} Hz). An empty fmax means that half."
        )
    return params.fmin, fmax


def slaney_edges(low: float, high: float, filters: int) -> np.ndarray:
    """(filters + 2,) Hz: filter m rises from edge m to m + 1, and falls to m + 2."""
    mels = np.linspace(_to_mel(low), _to_mel(high), filters + 2)
    above = np.maximum(mels - _BREAK_HZ / _HZ_PER_MEL, 0)
    return np.minimum(mels * _HZ_PER_MEL, _BREAK_HZ) * np.exp(above * _LOG_STEP)


def kaldi_mel(hz: np.ndarray) -> np.ndarray:
    return _KALDI_MELS * np.log1p(hz / _KALDI_HZ)


def kaldi_edges(params: FrontendParams, rate: int) -> np.ndarray:
    """Empty filters are allowed, since AST was trained with one."""
    low, high = kaldi_mel(np.array(band_of(params, rate)))
    return _KALDI_HZ * np.expm1(np.linspace(low, high, params.mels + 2) / _KALDI_MELS)


def mel_edges(params: FrontendParams, rate: int) -> np.ndarray:
    edges = slaney_edges(*band_of(params, rate), params.mels)
    bins = bin_frequencies(params, rate)
    if not ((bins > edges[:-2, None]) & (bins < edges[2:, None])).any(axis=1).all():
        raise InputError(
            f"with frontend.mels at {params.mels}, some filters fall between the STFT's bins and "
            "stay empty. Lower it, or raise frontend.n_fft."
        )
    return edges


def warp(
    frequencies: np.ndarray, factors: np.ndarray, knees: np.ndarray, nyquist: float
) -> np.ndarray:
    """VTLP (Jaitly and Hinton, 2013): (batch, frequencies) Hz, with 0 and Nyquist held fixed.

    `factors` are the α, and `knees` F_hi as a share of Nyquist, both (batch,).
    """
    alpha = factors[:, None]
    moved_knee = knees[:, None] * nyquist * np.minimum(alpha, 1)
    knee = moved_knee / alpha
    above = nyquist - (nyquist - frequencies) * (nyquist - moved_knee) / (nyquist - knee)
    return np.where(frequencies <= knee, alpha * frequencies, above)


def _to_mel(hz: float) -> float:
    return min(hz, _BREAK_HZ) / _HZ_PER_MEL + np.log(max(hz, _BREAK_HZ) / _BREAK_HZ) / _LOG_STEP
