"""Where the mel filters lie, the band that a model listens to, and the mean spectrum of audio."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import rfft

from lungsound.audio.params import AudioParams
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


_TINY = 1e-12


def band_edges(frontend: FrontendParams, audio: AudioParams) -> tuple[float, float]:
    """In Hz: what passes both the filters and the mel bank."""
    top = audio.rate / 2
    return max(frontend.fmin, audio.highpass or 0), min(frontend.fmax or top, audio.lowpass or top)


def bins_in_band(frontend: FrontendParams, audio: AudioParams) -> np.ndarray:
    (low, high), hz = band_edges(frontend, audio), bin_frequencies(frontend, audio.rate)
    return (hz >= low) & (hz <= high)


def relative_db(spectrum: np.ndarray, frontend: FrontendParams, audio: AudioParams) -> np.ndarray:
    """(bins,) magnitudes against the strongest in the band, so that volume has no say."""
    strongest = spectrum[bins_in_band(frontend, audio)].max(initial=0)
    return 20 * np.log10((spectrum + _TINY) / (strongest + _TINY))


def mean_spectrum(segments: Sequence[np.ndarray], params: FrontendParams) -> np.ndarray:
    """(bins,): the mean over segments of each one's STFT magnitude, averaged over time."""
    window = np.hanning(params.n_fft + 1)[:-1].astype(np.float32)  # periodic, as torch's
    total = np.zeros(params.n_fft // 2 + 1)
    for segment in segments:
        centred = np.pad(segment, params.n_fft // 2)
        frames = np.lib.stride_tricks.sliding_window_view(centred, params.n_fft)[:: params.hop]
        total += np.abs(rfft(frames * window)).mean(axis=0)
    return total / len(segments)
