"""Checks an audio file, and reads it in blocks, so that a long one is never in memory whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from lungsound.audio.wholeness import (
    MendedWav,
    Mending,
    ends_before_its_container,
    is_cut_off,
    lacks_block_size,
    mending_of,
)
from lungsound.core.errors import InputError

MAX_SAMPLES = 700_000_000  # over all channels: two hours of 48 kHz stereo
MIN_RATE = 1000
_LENGTH_NOT_STATED = (0, 2**63 - 1)


@dataclass(frozen=True)
class Header:
    rate: int
    frames: int
    channels: int
    needs_ffmpeg: bool = False
    mending: Mending | None = None

    @property
    def seconds(self) -> float:
        return self.frames / self.rate

    @property
    def doubt(self) -> str | None:
        """Goes on from the file's name."""
        return self.mending.doubt if self.mending else None

    @property
    def end(self) -> float:
        """Of an item that spans the whole file, to the microsecond like every time in a table."""
        return round(self.seconds, 6)


def read_header(path: Path, most_samples: int | None = None) -> Header:
    """`most_samples` replaces MAX_SAMPLES, for a reader that never holds a file whole."""
    most_samples = most_samples or MAX_SAMPLES
    if ends_before_its_container(path):
        raise _cut_off(path)
    if lacks_block_size(path):
        raise InputError(
            f"{path} has a faulty header, which states no block size. Open it in an audio editor "
            "such as Audacity, and export it again."
        )
    header = _from_libsndfile(path, mending_of(path)) or _from_ffmpeg(path, most_samples)
    if header.frames * header.channels > most_samples:
        raise InputError(f"{path} is over the limit of {most_samples:,} samples. Cut it in parts.")
    if header.rate < MIN_RATE:
        raise InputError(f"{path} is sampled at {header.rate} Hz; the least is {MIN_RATE} Hz.")
    return header


def unreadable(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged or not audio ({cause.rstrip('.')}). Copy or download it again."
    )


@contextmanager
def open_sound(path: Path, mending: Mending | None) -> Iterator[soundfile.SoundFile]:
    """Also under a name that is no valid UTF-8, as from an old zip."""
    name = os.fsencode(path) if os.name == "posix" else path
    source = MendedWav(path, mending) if mending else nullcontext(name)
    with source as opened, soundfile.SoundFile(opened) as file:
        yield file


def _from_libsndfile(path: Path, mending: Mending | None) -> Header | None:
    """None where it cannot be relied on for the length."""
    if path.suffix.lower() == ".mp3":  # its decoder would print complaints of its own
        return None
    try:
        with open_sound(path, mending) as file:
            if "MPEG" in file.subtype or file.frames in _LENGTH_NOT_STATED:
                return None
            if is_cut_off(file):
                raise _cut_off(path)
            return Header(file.samplerate, file.frames, file.channels, mending=mending)
    except soundfile.LibsndfileError:
        return None


def _from_ffmpeg(path: Path, most_samples: int) -> Header:
    from lungsound.audio.container import measure

    try:
        return Header(*measure(path, most_samples), needs_ffmpeg=True)
    except ValueError as fault:
        raise unreadable(path, str(fault)) from None


def _cut_off(path: Path) -> InputError:
    return InputError(f"{path} is cut off or damaged at its end. Copy or download it again.")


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
