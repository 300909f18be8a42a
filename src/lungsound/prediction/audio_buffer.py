"""One channel as a model hears it, in a temporary file, and how much of it is clipped."""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from lungsound.audio.conditioning import Conditioned, Resampler
from lungsound.audio.decoding import channel_of
from lungsound.audio.params import AudioParams
from lungsound.core.audio_store import Excerpt
from lungsound.prediction.request import Recording

NEAR_FULL_SCALE = 0.99
OVERSHOOT = 1.5  # a lossy codec's; floats that reach further have no full scale
LOWEST_TOP = 0.02  # under it, rounding alone makes flat tops
# Coarse steps, as of 8 bits, flatten the crest of any slow wave. But then the level just under the
# top is held nearly as often, whereas clipping piles samples on the top alone.
PILE_UP = 4


class ClippingMeter:
    """Counts samples at full scale, and also flat tops, which outlive a change of volume."""

    def __init__(self) -> None:
        self._samples = self._at_full_scale = 0
        self._sides = {1: _Side(), -1: _Side()}

    def add(self, block: np.ndarray) -> None:
        for sign, side in self._sides.items():
            samples = block if sign > 0 else -block
            if (top := float(samples.max(initial=0))) >= side.second:  # most blocks stay under it
                side.add(samples, top)
            if top >= NEAR_FULL_SCALE:
                self._at_full_scale += int(np.count_nonzero(samples >= NEAR_FULL_SCALE))
        self._samples += len(block)

    @property
    def share(self) -> float:
        sides = self._sides.values()
        at_full_scale = self._at_full_scale * all(side.top < OVERSHOOT for side in sides)
        return max(at_full_scale, sum(side.clipped for side in sides)) / max(self._samples, 1)


class _Side:
    """The two highest levels of one sign."""

    def __init__(self) -> None:
        self.top = self.second = 0.0
        self._reached: Counter[float] = Counter()
        self._on_flat_top = 0

    def add(self, samples: np.ndarray, top: float) -> None:
        if top > self.top:
            self.top, self.second, self._on_flat_top = top, self.top, 0
        high, at_top = samples[samples >= self.second], samples == self.top
        self.second = float(high.max(initial=self.second, where=high < self.top))
        self._on_flat_top += int(np.count_nonzero(at_top[2:] & at_top[1:-1] & at_top[:-2]))
        self._reached.update({v: int((high == v).sum()) for v in (self.top, self.second)})

    @property
    def clipped(self) -> int:
        is_piled_up = self._on_flat_top > PILE_UP * self._reached[self.second]
        return self._on_flat_top * (self.top > LOWEST_TOP and is_piled_up)


BYTES_IN_MEMORY = 2**20
CHUNK_SAMPLES = 2**17
IDENTICAL = 0.999  # a correlation; a lossy codec leaves two copies of a channel this far apart


class AudioBuffer(Conditioned):
    """With what was measured on the way. An empty one is heard as one silent sample."""

    def __init__(self, source_rate: int, params: AudioParams) -> None:
        super().__init__(params, BYTES_IN_MEMORY)
        self.rate, self._resampler = params.rate, Resampler(source_rate, params.rate)
        self._source_rate = source_rate
        self.clipping, self._unwritten = ClippingMeter(), np.empty(0, np.float32)

    def append(self, samples: np.ndarray, worker: Executor) -> None:
        """The `worker` resamples, which takes as long as all the rest."""
        resampled = worker.submit(self._resampler, samples)
        self.clipping.add(samples)
        self.measure_steps(samples, self._source_rate)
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


def are_identical(a: AudioBuffer, b: AudioBuffer) -> bool:
    """Of two channels of one recording, at any volume."""
    product = sum(float(x @ y) for x, y in zip(a.chunks(), b.chunks(), strict=True))
    return abs(product) >= IDENTICAL * a.rms * b.rms * a.length and bool(a.rms) == bool(b.rms)


@contextmanager
def buffered(
    recording: Recording, channels: Sequence[int | None], params: AudioParams
) -> Iterator[list[AudioBuffer]]:
    """Each of `channels`, from one pass over the recording."""
    buffers = [AudioBuffer(recording.header.rate, params) for _ in channels]
    try:
        with ThreadPoolExecutor(1) as worker:
            for block in recording.blocks():
                for buffer, channel in zip(buffers, channels, strict=True):
                    buffer.append(channel_of(block, channel), worker)
        for buffer in buffers:
            buffer.finish()
        yield buffers
    finally:
        for buffer in buffers:
            buffer.filtered.close()
