"""The formats that libsndfile lacks, such as a phone's M4A, through FFmpeg's decoders.

MP3 too: libsndfile guesses the length of one without a header, and stops at its guess.
"""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer

# FFmpeg also knows playlists, with which a file could have it read others, or the network.
_OPTIONS = {
    "format_whitelist": "mov,aac,amr,asf,matroska,caf,mp3,wav,flac,ogg,aiff,au,w64,avi,flv,mpeg,"
    "mpegts,ac3,eac3,dts,loas,wv,ape,tta,tak,mpc,mpc8,rm,voc,qcp,dss,oma,nistsphere,ircam,nut,mxf",
    "protocol_whitelist": "file",
}
# Before PyAV 19, which has no such option, a tag that is not UTF-8 would refuse the file.
_LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_MOST_BAD_PACKETS = 3  # amid the sound, as where two MP3s were joined; each is some 25 ms
# AMR marks a pause with frames of a few bytes, which FFmpeg's decoder refuses.
_AMR, _LONGEST_AMR_PAUSE, _AMR_FRAMES_PER_SECOND = ("amrnb", "amrwb"), 6, 50
_SHORTFALL_SECONDS = 0.25  # encoders' padding makes a stated length this inexact


class Measures(NamedTuple):
    rate: int
    frames: int
    channels: int


def holds_sound(path: Path) -> bool:
    try:
        if not path.is_file():  # a pipe would never answer
            return False
        with _opened(path) as (container, stream):
            return next(_frames(container, stream), None) is not None
    except (ValueError, OSError):
        return False


def measure(path: Path, most_samples: int) -> Measures:
    """By decoding, since most of these formats only estimate their length.

    It stops once past `most_samples`. A ValueError says what is wrong with the file.
    """
    with _opened(path) as (container, stream):
        frames, kinds = 0, set()
        for frame in _frames(container, stream):
            frames += frame.samples
            kinds.add((frame.sample_rate, frame.layout.nb_channels))
            if frames * frame.layout.nb_channels > most_samples:
                return Measures(frame.sample_rate, frames, frame.layout.nb_channels)
        if len(kinds) != 1:
            raise ValueError("its rate or channels change midway" if kinds else "it has no sound")
        ((rate, channels),) = kinds
        if _states_its_length(container, stream) and stream.duration and stream.time_base:
            stated = round(stream.duration * stream.time_base * rate)
            if stated - frames > _SHORTFALL_SECONDS * rate:
                raise ValueError("it ends early")
            if frames - stated < _SHORTFALL_SECONDS * rate:
                frames = min(frames, stated)
    return Measures(rate, frames, channels)


def _states_its_length(container: InputContainer, stream: AudioStream) -> bool:
    """Otherwise FFmpeg guesses an MP3's from its size, so never more than that size can hold."""
    if container.format.name == "mp3":
        seconds = (container.duration or 0) / av.time_base
        return seconds * (stream.bit_rate or 0) / 8 > 1.01 * (container.size or 0)
    return "mov" in container.format.name


def container_blocks(path: Path, frames: int, size: int) -> Iterator[np.ndarray]:
    """The first `frames`, as blocks (size, channels)."""
    to_floats = av.AudioResampler(format="flt", frame_size=size)
    with _opened(path) as (container, stream):
        for frame in itertools.chain(_frames(container, stream), [None]):
            if frame:
                frame.pts = None  # or a gap in the time stamps would be filled
            for block in to_floats.resample(frame):
                if frames > 0:
                    yield block.to_ndarray().reshape(block.samples, -1)[:frames]
                frames -= block.samples


def _frames(container: InputContainer, stream: AudioStream) -> Iterator[av.AudioFrame]:
    """Tags and padding after the sound do not decode, and do no harm."""
    bad, is_amr = 0, bool(stream.codec_context) and stream.codec_context.name in _AMR
    for packet in container.demux(stream):
        if is_amr and 0 < packet.size <= _LONGEST_AMR_PAUSE:
            yield _silence(stream.rate // _AMR_FRAMES_PER_SECOND, stream.rate)
            continue
        try:
            frames = stream.decode(packet)
        except av.InvalidDataError:
            bad += 1
            continue
        if frames and packet.size and bad > _MOST_BAD_PACKETS:
            raise ValueError("parts of it cannot be decoded")
        yield from frames


def _silence(samples: int, rate: int) -> av.AudioFrame:
    frame = av.AudioFrame.from_ndarray(np.zeros((1, samples), np.float32), "fltp", "mono")
    frame.sample_rate = rate
    return frame


@contextmanager
def _opened(path: Path) -> Iterator[tuple[InputContainer, AudioStream]]:
    try:
        url = f"file:{path.absolute()}"
        with av.open(url, "r", container_options=_OPTIONS, **_LENIENT_TAGS) as container:
            if not container.streams.audio:
                raise ValueError("it has no sound")
            yield container, container.streams.audio[0]  # a phone's further tracks are spatial
    except av.FFmpegError as error:
        is_foreign = isinstance(error, ValueError | EOFError)  # or of a format not listed above
        raise ValueError("no known format fits" if is_foreign else error.strerror) from None
