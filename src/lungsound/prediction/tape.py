"""One channel as a model hears it, in a temporary file, so that its length costs no memory."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from lungsound.audio.conditioning import Conditioned, Resampler
from lungsound.audio.decoding import channel_of
from lungsound.audio.params import AudioParams
from lungsound.core.excerpts import Excerpt
from lungsound.prediction.clipping import ClippingMeter
from lungsound.prediction.recordings import Recording

BYTES_IN_MEMORY = 2**20
CHUNK_SAMPLES = 2**17
IDENTICAL = 0.999  # a correlation; a lossy codec leaves two copies of a channel this far apart


class Tape(Conditioned):
    """With what was measured on the way. An empty one is heard as one silent sample."""

    def __init__(self, source_rate: int, params: AudioParams) -> None:
        super().__init__(params, BYTES_IN_MEMORY)
        self.rate, self._resampler = params.rate, Resampler(source_rate, params.rate)
        self.clipping, self._unwritten = ClippingMeter(), np.empty(0, np.float32)

    def append(self, samples: np.ndarray, worker: Executor) -> None:
        """The `worker` resamples, which takes as long as all the rest."""
        resampled = worker.submit(self._resampler, samples)
        self.clipping.add(samples)
        self.write(self._unwritten)
        self._unwritten = resampled.result()

    def finish(self) -> None:
        self.write(self._unwritten)
        self.write(self._resampler.rest())

    @property
    def length(self) -> int:
        return len(self.filtered)

    @property
    def seconds(self) -> float:
        return len(self) / self.rate

    def __len__(self) -> int:
        return max(self.length, 1)

    def __getitem__(self, span: slice) -> np.ndarray:
        return super().__getitem__(span) if self.length else np.zeros(1)

    def chunks(self) -> Iterator[np.ndarray]:
        return Excerpt.of(self.filtered).chunks(CHUNK_SAMPLES)


def are_identical(a: Tape, b: Tape) -> bool:
    """Of two channels of one recording, at any volume."""
    product = sum(float(x @ y) for x, y in zip(a.chunks(), b.chunks(), strict=True))
    return abs(product) >= IDENTICAL * a.rms * b.rms * a.length and bool(a.rms) == bool(b.rms)


@contextmanager
def taped(
    recording: Recording, channels: Sequence[int | None], params: AudioParams
) -> Iterator[list[Tape]]:
    """Each of `channels`, from one pass over the recording."""
    tapes = [Tape(recording.header.rate, params) for _ in channels]
    try:
        with ThreadPoolExecutor(1) as worker:
            for block in recording.blocks():
                for tape, channel in zip(tapes, channels, strict=True):
                    tape.append(channel_of(block, channel), worker)
        for tape in tapes:
            tape.finish()
        yield tapes
    finally:
        for tape in tapes:
            tape.filtered.close()
