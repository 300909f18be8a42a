"""The band of frequencies that a model listens to."""

import numpy as np

from lungsound.audio.params import AudioParams
from lungsound.features.mel import bin_frequencies
from lungsound.features.params import FrontendParams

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
