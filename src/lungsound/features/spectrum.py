"""The average spectrum of some audio."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import rfft

from lungsound.features.params import FrontendParams


def mean_spectrum(segments: Sequence[np.ndarray], params: FrontendParams) -> np.ndarray:
    """(bins,): the mean over segments of each one's STFT magnitude, averaged over time."""
    window = np.hanning(params.n_fft + 1)[:-1].astype(np.float32)  # periodic, as torch's
    total = np.zeros(params.n_fft // 2 + 1)
    for segment in segments:
        centred = np.pad(segment, params.n_fft // 2)
        frames = np.lib.stride_tricks.sliding_window_view(centred, params.n_fft)[:: params.hop]
        total += np.abs(rfft(frames * window)).mean(axis=0)
    return total / len(segments)
