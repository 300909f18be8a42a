"""An audio file as blocks of floats, so that a long one is never in memory whole.

The values are libsndfile's. It is slow to turn 16 and 24 bits into floats, which took half of the
time to read a recording, so NumPy does that for those two.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from lungsound.audio.header import Header, open_sound, unreadable
from lungsound.audio.wholeness import wav_data_chunk

BLOCK_FRAMES = 2**18


def file_blocks(path: Path, header: Header) -> Iterator[np.ndarray]:
    """(frames, channels) each. Full scale is 1 at any bit depth."""
    frames = 0
    try:
        for block in _decoded(path, header):
            frames += len(block)
            yield block
    except soundfile.LibsndfileError as error:
        raise unreadable(path, error.error_string) from None
    except ValueError as fault:
        raise unreadable(path, str(fault)) from None
    if frames < header.frames:
        raise unreadable(path, "it ends early")


def channel_of(block: np.ndarray, channel: int | None) -> np.ndarray:
    """Channels count from 1, and None is their average. A mono block answers to any number."""
    if block.shape[1] == 1:
        return block[:, 0]
    return block[:, channel - 1].copy() if channel else block.mean(axis=1)


def _decoded(path: Path, header: Header) -> Iterator[np.ndarray]:
    if header.needs_ffmpeg:
        from lungsound.audio.container import container_blocks

        yield from map(_finite, container_blocks(path, header.frames, BLOCK_FRAMES))
    else:
        with open_sound(path) as file:
            yield from _blocks(file, path)


def _finite(block: np.ndarray) -> np.ndarray:
    if not np.isfinite(block).all():
        raise ValueError("some samples are NaN or infinite")
    return block


def _blocks(file: soundfile.SoundFile, path: Path) -> Iterator[np.ndarray]:
    chunk = wav_data_chunk(path) if file.subtype == "PCM_24" else None
    if chunk and chunk.stated_bytes == 3 * file.frames * file.channels:
        yield from _packed_24_bits(path, chunk.start, file.frames, file.channels)
    elif file.subtype == "PCM_16":
        while len(block := file.read(BLOCK_FRAMES, "int16", always_2d=True)):
            yield np.multiply(block, 2.0**-15, dtype=np.float32)
    else:
        while len(block := file.read(BLOCK_FRAMES, "float32", always_2d=True)):
            yield _finite(block)


def _packed_24_bits(path: Path, start: int, frames: int, channels: int) -> Iterator[np.ndarray]:
    with path.open("rb") as file:
        for first in range(0, frames, BLOCK_FRAMES):
            # Each sample is read as 32 bits with the byte before it, which the shift drops.
            file.seek(start + 3 * first * channels - 1)
            raw = file.read(3 * min(BLOCK_FRAMES, frames - first) * channels + 1)
            shape = ((len(raw) - 1) // (3 * channels), channels)
            overlapping = np.ndarray(shape, "<i4", raw, strides=(3 * channels, 3))
            yield np.multiply(overlapping.astype(np.int32) >> 8, 2.0**-23, dtype=np.float32)
