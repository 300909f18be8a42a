"""One channel as a model hears it, in a temporary file, so that its length costs no memory."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np

from lungsound.audio.conditioning import BandFilter, Resampler, levelling_gain
from lungsound.audio.decoding import channel_of
from lungsound.audio.params import AudioParams
from lungsound.core.errors import no_temporary_room
from lungsound.prediction.clipping import ClippingMeter
from lungsound.prediction.recordings import Recording

BYTES_IN_MEMORY = 2**20
CHUNK_SAMPLES = 2**17
_SAMPLE = np.dtype(np.float64)  # so that levelling rounds as it does in training


class Tape:
    """Resampled and filtered, at its recorded level. The model hears it times `gain`."""

    def __init__(self, file: IO[bytes], source_rate: int, params: AudioParams) -> None:
        self._file, self._params, self.rate = file, params, params.rate
        self._resampler, self._filter = Resampler(source_rate, params.rate), BandFilter(params)
        self.length, self.peak, self._energy = 0, 0.0, 0.0
        self.clipping, self._unwritten = ClippingMeter(), np.empty(0, np.float32)

    def append(self, samples: np.ndarray, worker: Executor) -> None:
        """The `worker` resamples, which takes as long as all the rest."""
        resampled = worker.submit(self._resampler, samples)
        self.clipping.add(samples)
        self._write(self._unwritten)
        self._unwritten = resampled.result()

    def finish(self) -> None:
        self._write(self._unwritten)
        self._write(self._resampler.rest())

    @property
    def seconds(self) -> float:
        return max(self.length, 1) / self.rate

    @property
    def rms(self) -> float:
        return math.sqrt(self._energy / max(self.length, 1))

    @property
    def gain(self) -> float:
        return levelling_gain(self.rms, self._params)

    def read(self, start: int, stop: int) -> np.ndarray:
        self._file.seek(start * _SAMPLE.itemsize)
        return np.frombuffer(self._file.read(max(stop - start, 0) * _SAMPLE.itemsize), _SAMPLE)

    def __len__(self) -> int:
        return max(self.length, 1)

    def __getitem__(self, span: slice) -> np.ndarray:
        """As the model hears it. An empty tape is one silent sample."""
        return self.read(span.start, span.stop) * self.gain if self.length else np.zeros(1)

    def chunks(self) -> Iterator[np.ndarray]:
        for start in range(0, self.length, CHUNK_SAMPLES):
            yield self.read(start, start + CHUNK_SAMPLES)

    def _write(self, resampled: np.ndarray) -> None:
        samples = self._filter(resampled)
        self.length += len(samples)
        self.peak = max(self.peak, float(np.abs(samples).max(initial=0)))
        self._energy += float(np.square(samples, dtype=np.float64).sum())
        try:
            self._file.write(samples.astype(_SAMPLE).data)
            self._file.flush()
        except OSError as error:
            with suppress(OSError):  # or what it still holds would fail again at the close
                self._file.close()
            raise no_temporary_room(error) from None


@contextmanager
def taped(
    recording: Recording, channels: Sequence[int | None], params: AudioParams
) -> Iterator[list[Tape]]:
    """Each of `channels`, from one pass over the recording."""
    with ExitStack() as files:
        tapes = [
            Tape(
                files.enter_context(SpooledTemporaryFile(BYTES_IN_MEMORY)),
                recording.header.rate,
                params,
            )
            for _ in channels
        ]
        with ThreadPoolExecutor(1) as worker:
            for block in recording.blocks():
                for tape, channel in zip(tapes, channels, strict=True):
                    tape.append(channel_of(block, channel), worker)
        for tape in tapes:
            tape.finish()
        yield tapes
