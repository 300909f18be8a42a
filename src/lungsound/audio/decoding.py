"""An audio file as blocks of floats, so that a long one is never in memory whole.

The values are libsndfile's. It is slow to turn 16 and 24 bits into floats, which took half of the
time to read a recording, so NumPy does that for those two.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from lungsound.audio.header import unreadable, wav_data_chunk

BLOCK_FRAMES = 2**18


def channel_blocks(path: Path, channels: Sequence[int | None]) -> Iterator[list[np.ndarray]]:
    """A block of each of `channels`, counted from 1; None is their average.

    A mono file answers to any number. Full scale is 1 at any bit depth.
    """
    try:
        with soundfile.SoundFile(path) as file:
            for block in _blocks(file, path):
                if file.channels == 1:
                    yield [block[:, 0]] * len(channels)
                else:
                    yield [block[:, n - 1].copy() if n else block.mean(axis=1) for n in channels]
    except soundfile.LibsndfileError as error:
        raise unreadable(path, error.error_string) from None


def _blocks(file: soundfile.SoundFile, path: Path) -> Iterator[np.ndarray]:
    """(frames, channels) each."""
    chunk = wav_data_chunk(path) if file.subtype == "PCM_24" else None
    if chunk and chunk.stated_bytes == 3 * file.frames * file.channels:
        yield from _packed_24_bits(path, chunk.start, file.frames, file.channels)
    elif file.subtype == "PCM_16":
        while len(block := file.read(BLOCK_FRAMES, "int16", always_2d=True)):
            yield np.multiply(block, 2.0**-15, dtype=np.float32)
    else:
        while len(block := file.read(BLOCK_FRAMES, "float32", always_2d=True)):
            if not np.isfinite(block).all():
                raise unreadable(path, "some samples are NaN or infinite")
            yield block


def _packed_24_bits(path: Path, start: int, frames: int, channels: int) -> Iterator[np.ndarray]:
    with path.open("rb") as file:
        for first in range(0, frames, BLOCK_FRAMES):
            # Each sample is read as 32 bits with the byte before it, which the shift drops.
            file.seek(start + 3 * first * channels - 1)
            raw = file.read(3 * min(BLOCK_FRAMES, frames - first) * channels + 1)
            shape = ((len(raw) - 1) // (3 * channels), channels)
            overlapping = np.ndarray(shape, "<i4", raw, strides=(3 * channels, 3))
            yield np.multiply(overlapping.astype(np.int32) >> 8, 2.0**-23, dtype=np.float32)
