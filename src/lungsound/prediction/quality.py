"""Reasons to doubt a recording's labels. docs/predicting.md says how often each is met."""

from collections.abc import Iterator

import numpy as np

from lungsound.audio.header import Header
from lungsound.features.band import band_edges, bins_in_band, relative_db
from lungsound.features.mel import bin_frequencies
from lungsound.features.spectrum import mean_spectrum
from lungsound.models.description import Description
from lungsound.prediction.tape import Tape

SILENCE = 10 ** (-90 / 20)  # of full scale, in the model's band: one step of 16-bit audio
FAINT = 10 ** (-75 / 20)
DROP_OUT = 10 ** (-30 / 20)  # of the recording's own level
SILENT_SHARE = 0.9  # of a stretch's frames; the rest may be the filter's ringing, or a click
FRAME_SECONDS = 0.025
LEAST_SECONDS = 0.1  # of a recording that gets a label at all
LEAST_USABLE_SHARE, ENOUGH_SECONDS = 1 / 3, 10
CLIPPED_SHARE = 0.001
BAND_SHORTFALL_DB = 25  # against the dullest training device
EMPTY_DB = -80  # against the strongest bin; what resampling leaves is lower
LACKING_SHARE = 0.25  # of the band


def is_silent(samples: np.ndarray, tape: Tape) -> bool:
    """Of a stretch of `tape`. The pauses of a faint recording are not, so volume has little say."""
    if not len(samples):
        return True
    floor = SILENCE if tape.rms < SILENCE else min(SILENCE, DROP_OUT * tape.rms)
    size = min(round(FRAME_SECONDS * tape.rate), len(samples))
    levels = samples[: len(samples) // size * size].reshape(-1, size).std(axis=1)
    return bool((levels < floor).mean() >= SILENT_SHARE)


def is_too_little(usable_seconds: float, seconds: float) -> bool:
    """For one answer about all of a recording."""
    return usable_seconds <= min(LEAST_USABLE_SHARE * seconds, ENOUGH_SECONDS)


def doubts(tape: Tape, header: Header, model: Description) -> Iterator[str]:
    """Of a channel that is not silent. Each goes on from the recording's name."""
    if header.doubt:
        yield header.doubt
    if tape.rms < FAINT:
        level = 20 * np.log10(max(tape.rms, SILENCE))
        yield f"is nearly silent ({level:.0f} dB of full scale), so noise may decide its labels"
    if (share := tape.clipping.share) > CLIPPED_SHARE:
        yield f"is clipped in {share:.1%} of its samples, which can sound like crackles"
    low, high = band_edges(model.frontend, model.audio)
    band = f"the model's band of {low:g} to {high:g} Hz"
    if _was_heard_above(header.rate / 2, model):
        yield f"lacks part of {band}: at its sample rate it ends at {header.rate / 2:g} Hz"
    elif (lacking := _lacking_frequencies(tape, model)).size:
        yield (
            f"lacks part of {band}: between {lacking[0]:.0f} and {lacking[-1]:.0f} Hz it holds "
            "far less than the training recordings"
        )


def _was_heard_above(hz: float, model: Description) -> bool:
    """A model at 16 kHz that learnt from 4 kHz files has heard nothing above 2 kHz."""
    above = bin_frequencies(model.frontend, model.audio.rate) > hz
    levels = np.array(model.spectrum_db)[above & bins_in_band(model.frontend, model.audio)]
    return bool(levels.size and np.median(levels) > EMPTY_DB)


def _lacking_frequencies(tape: Tape, model: Description) -> np.ndarray:
    """Empty unless they are a large share of the band."""
    spectrum = sum(mean_spectrum([chunk], model.frontend) * len(chunk) for chunk in tape.chunks())
    level = relative_db(np.asarray(spectrum), model.frontend, model.audio)
    in_band = bins_in_band(model.frontend, model.audio)
    lacks = in_band & (level < np.array(model.spectrum_db) - BAND_SHORTFALL_DB)
    is_much = lacks.sum() > LACKING_SHARE * in_band.sum()
    return bin_frequencies(model.frontend, tape.rate)[lacks & is_much]
