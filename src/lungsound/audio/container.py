"""The formats that libsndfile lacks, such as a phone's M4A, through FFmpeg's decoders.

MP3 too: libsndfile guesses the length of one without a header, and stops at its guess.
"""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer

# FFmpeg also knows playlists, with which a file could have it read others, or the network.
_OPTIONS = {"format_whitelist": "mov,aac,amr,asf,matroska,caf,mp3", "protocol_whitelist": "none"}
_SHORTFALL_SECONDS = 0.25  # encoders' padding makes a stated length this inexact


class Measures(NamedTuple):
    rate: int
    frames: int
    channels: int


def measure(path: Path, most_samples: int) -> Measures:
    """By decoding, since most of these formats only estimate their length.

    It stops once past `most_samples`. A ValueError says what is wrong with the file.
    """
    with _opened(path) as (container, stream):
        frames, kinds = 0, set()
        for frame in container.decode(stream):
            frames += frame.samples
            kinds.add((frame.sample_rate, frame.layout.nb_channels))
            if frames * frame.layout.nb_channels > most_samples:
                return Measures(frame.sample_rate, frames, frame.layout.nb_channels)
        if len(kinds) != 1:
            raise ValueError("its rate or channels change midway" if kinds else "it has no sound")
        ((rate, channels),) = kinds
        # An MP3 that knows its length also knows its encoder's delay.
        kind = container.format.name
        is_stated = "mov" in kind or (kind == "mp3" and stream.start_time)
        if is_stated and stream.duration and stream.time_base:
            stated = round(stream.duration * stream.time_base * rate)
            if stated - frames > _SHORTFALL_SECONDS * rate:
                raise ValueError("it ends early")
            if frames - stated < _SHORTFALL_SECONDS * rate:
                frames = min(frames, stated)
    return Measures(rate, frames, channels)


def container_blocks(path: Path, frames: int, size: int) -> Iterator[np.ndarray]:
    """The first `frames`, as blocks (size, channels)."""
    to_floats = av.AudioResampler(format="flt", frame_size=size)
    with _opened(path) as (container, stream):
        for frame in itertools.chain(container.decode(stream), [None]):
            if frame:
                frame.pts = None  # or a gap in the time stamps would be filled
            for block in to_floats.resample(frame):
                if frames > 0:
                    yield block.to_ndarray().reshape(block.samples, -1)[:frames]
                frames -= block.samples


@contextmanager
def _opened(path: Path) -> Iterator[tuple[InputContainer, AudioStream]]:
    try:
        with (
            path.open("rb") as file,
            av.open(file, "r", container_options=_OPTIONS, metadata_errors="replace") as container,
        ):
            if len(streams := container.streams.audio) != 1:
                raise ValueError(f"it has {len(streams)} sound tracks, not one")
            yield container, streams[0]
    except av.FFmpegError as error:
        is_foreign = isinstance(error, ValueError)  # or of a format that is not listed above
        raise ValueError("no known format fits" if is_foreign else error.strerror) from None
