"""Reasons to doubt a recording's labels."""

from collections.abc import Iterator

import numpy as np

from lungsound.audio.decoding import Header
from lungsound.features.spectra import (
    band_edges,
    bin_frequencies,
    bins_in_band,
    mean_spectrum,
    relative_db,
)
from lungsound.inference.gate import SILENCE
from lungsound.models.description import Description
from lungsound.prediction.audio_buffer import AudioBuffer

FAINT = 10 ** (-75 / 20)
CLIPPED_SHARE = 0.001
BAND_SHORTFALL_DB = 25  # against the dullest training device
EMPTY_DB = -80  # against the strongest bin; what resampling leaves is lower
LACKING_SHARE = 0.25  # of the band


def doubts(buffer: AudioBuffer, header: Header, model: Description) -> Iterator[str]:
    """Of a channel that is not silent. Each goes on from the recording's name."""
    if header.doubt:
        yield header.doubt
    if buffer.rms < FAINT:
        level = 20 * np.log10(max(buffer.rms, SILENCE))
        yield f"is nearly silent ({level:.0f} dB of full scale), so noise may decide its labels"
    if (share := buffer.clipping.share) > CLIPPED_SHARE:
        yield f"is clipped in {share:.1%} of its samples, which can sound like crackles"
    low, high = band_edges(model.frontend, model.audio)
    band = f"the model's band of {low:g} to {high:g} Hz"
    if _was_heard_above(header.rate / 2, model):
        yield f"lacks part of {band}: at its sample rate it ends at {header.rate / 2:g} Hz"
    elif (lacking := _lacking_frequencies(buffer, model)).size:
        yield (
            f"lacks part of {band}: between {lacking[0]:.0f} and {lacking[-1]:.0f} Hz it holds "
            "far less than the training recordings"
        )


def _was_heard_above(hz: float, model: Description) -> bool:
    """A model at 16 kHz that learnt from 4 kHz files has heard nothing above 2 kHz."""
    above = bin_frequencies(model.frontend, model.audio.rate) > hz
    levels = np.array(model.spectrum_db)[above & bins_in_band(model.frontend, model.audio)]
    return bool(levels.size and np.median(levels) > EMPTY_DB)


def _lacking_frequencies(buffer: AudioBuffer, model: Description) -> np.ndarray:
    """Empty unless they are a large share of the band."""
    spectrum = sum(mean_spectrum([chunk], model.frontend) * len(chunk) for chunk in buffer.chunks())
    level = relative_db(np.asarray(spectrum), model.frontend, model.audio)
    in_band = bins_in_band(model.frontend, model.audio)
    lacks = in_band & (level < np.array(model.spectrum_db) - BAND_SHORTFALL_DB)
    is_much = lacks.sum() > LACKING_SHARE * in_band.sum()
    return bin_frequencies(model.frontend, buffer.rate)[lacks & is_much]
