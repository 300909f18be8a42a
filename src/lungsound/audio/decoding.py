"""An audio file as blocks of floats, so that a long one is never in memory whole."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from lungsound.audio.header import Header, open_sound, unreadable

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
        with open_sound(path, header.mending) as file:
            # libsndfile takes five times as long as NumPy to turn 16 bits into floats.
            kind = "int16" if file.subtype == "PCM_16" else "float32"
            while len(block := file.read(BLOCK_FRAMES, kind, always_2d=True)):
                yield block * np.float32(2**-15) if kind == "int16" else _finite(block)


def _finite(block: np.ndarray) -> np.ndarray:
    if not np.isfinite(block).all():
        raise ValueError("some samples are NaN or infinite")
    return block
