"""Resampling, the band filter and levelling. Block by block they give what they give at once."""

import math
import weakref
from contextlib import suppress
from functools import cache
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
import soxr
from scipy import signal

from lungsound.audio.params import SILENCE_RMS, AudioParams
from lungsound.core.audio_store import Level
from lungsound.core.errors import no_temporary_room


class Spool:
    """It is filled first, and then read by slices."""

    def __init__(self, dtype: type[np.floating], bytes_in_memory: int) -> None:
        self._dtype, self._length = np.dtype(dtype), 0
        self._file: IO[bytes] = SpooledTemporaryFile(bytes_in_memory)  # noqa: SIM115
        self.close = weakref.finalize(self, _discard, self._file)

    def append(self, samples: np.ndarray) -> None:
        try:
            self._file.write(np.ascontiguousarray(samples, self._dtype).data)
            self._file.flush()
        except OSError as error:
            raise no_temporary_room(error) from None
        self._length += len(samples)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(self._length)
        self._file.seek(start * self._dtype.itemsize)
        content = self._file.read(max(stop - start, 0) * self._dtype.itemsize)
        return np.frombuffer(content, self._dtype)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # what a full disk refused would be written again
        file.close()


TARGET_RMS = 0.1


class Resampler:
    def __init__(self, source: int, target: int) -> None:
        self._stream = soxr.ResampleStream(source, target, 1) if source != target else None

    def __call__(self, block: np.ndarray) -> np.ndarray:
        return self._stream.resample_chunk(block) if self._stream else block

    def rest(self) -> np.ndarray:
        """What it still holds after the last block."""
        nothing = np.empty(0, np.float32)
        return self._stream.resample_chunk(nothing, last=True) if self._stream else nothing


class BandFilter:
    def __init__(self, params: AudioParams) -> None:
        self._filters = _band_filters(params)
        self._states: dict[int, np.ndarray] = {}

    def __call__(self, block: np.ndarray) -> np.ndarray:
        for n, (sections, steady_state) in enumerate(self._filters if len(block) else []):
            # Starting from the first sample's steady state keeps an offset from ringing.
            state = self._states.get(n, steady_state * block[0])
            block, self._states[n] = signal.sosfilt(sections, block, zi=state)
        return block


def levelling_gain(rms: float, params: AudioParams) -> float:
    return TARGET_RMS / rms if params.normalize == "rms" and rms > SILENCE_RMS else 1.0


ROUNDING_RATE = 4000  # which holds all of a lung's sound
SAMPLES_FOR_STEP = 4096  # of each block, which are enough to show the least step


class Conditioned:
    """One channel at the params' rate, filtered block by block. A slice of it is also levelled."""

    def __init__(self, params: AudioParams, bytes_in_memory: int) -> None:
        self._params, self._filter = params, BandFilter(params)
        self.peak, self._energy, self._rounding = 0.0, 0.0, math.inf
        self.filtered = Spool(np.float64, bytes_in_memory)  # so that only levelling rounds

    def measure_steps(self, samples: np.ndarray, rate: int) -> None:
        """Of a block as it was decoded. Rounding noise is white, so a higher rate thins it."""
        steps = np.abs(np.diff(samples[:SAMPLES_FOR_STEP]))
        least = float(steps.min(where=steps > 0, initial=math.inf))
        self._rounding = min(self._rounding, least * math.sqrt(min(ROUNDING_RATE / rate, 1) / 12))

    def write(self, resampled: np.ndarray) -> None:
        samples = self._filter(resampled)
        self.peak = max(self.peak, float(np.abs(samples).max(initial=0)))
        self._energy += float(np.square(samples, dtype=np.float64).sum())
        self.filtered.append(samples)

    @property
    def rms(self) -> float:
        """After the filter, so that rumble outside the band has no say."""
        return math.sqrt(self._energy / max(len(self.filtered), 1))

    @property
    def level(self) -> Level:
        return Level(self.rms, self._rounding if math.isfinite(self._rounding) else 0)

    @property
    def gain(self) -> float:
        return levelling_gain(self.rms, self._params)

    def __len__(self) -> int:
        return len(self.filtered)

    def __getitem__(self, span: slice) -> np.ndarray:
        return self.filtered[span] * self.gain


@cache
def _band_filters(params: AudioParams) -> list[tuple[np.ndarray, np.ndarray]]:
    """Second-order sections, 3 dB down at each edge. Resampling already limits at Nyquist."""
    filters = []
    for kind, edge in (("highpass", params.highpass), ("lowpass", params.lowpass)):
        if edge and edge < params.rate / 2:
            options = {"btype": kind, "fs": params.rate, "output": "sos"}
            if params.filter == "bessel":
                filters.append(signal.bessel(params.order, edge, norm="mag", **options))
            else:
                filters.append(signal.butter(params.order, edge, **options))
    return [(sections, signal.sosfilt_zi(sections)) for sections in filters]
