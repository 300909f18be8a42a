"""Checks an audio file, without decoding it where its format states its length."""

import os
import struct
from dataclasses import dataclass
from pathlib import Path

import soundfile

from lungsound.errors import InputError

MAX_SAMPLES = 700_000_000  # over all channels: two hours of 48 kHz stereo
MIN_RATE = 1000
_UNRECOGNISED = 1  # libsndfile's code for a format that it does not know
_SIZE_NOT_STATED = (0, 0x7FFFFFFF, 0x7FFFF000, 0xFFFFFFFF)  # by recorders that stream


@dataclass(frozen=True)
class Header:
    rate: int
    frames: int
    channels: int
    needs_ffmpeg: bool = False

    @property
    def seconds(self) -> float:
        return self.frames / self.rate

    @property
    def end(self) -> float:
        """Of an item that spans the whole file, to the microsecond like every time in a table."""
        return round(self.seconds, 6)


@dataclass(frozen=True)
class Chunk:
    start: int
    stated_bytes: int


def read_header(path: Path, most_samples: int | None = None) -> Header:
    """`most_samples` replaces MAX_SAMPLES, for a reader that never holds a file whole."""
    most_samples = most_samples or MAX_SAMPLES
    _refuse_cut_off_wav(path)
    header = _from_libsndfile(path) or _from_ffmpeg(path, most_samples)
    if header.frames == 0:
        raise InputError(f"{path} holds no audio. Copy or download it again.")
    if header.frames * header.channels > most_samples:
        raise InputError(f"{path} is over the limit of {most_samples:,} samples. Cut it in parts.")
    if header.rate < MIN_RATE:
        raise InputError(f"{path} is sampled at {header.rate} Hz; the least is {MIN_RATE} Hz.")
    return header


def unreadable(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged or not audio ({cause.rstrip('.')}). Copy or download it again."
    )


def open_sound(path: Path) -> soundfile.SoundFile:
    """Also under a name that is no valid UTF-8, as from an old zip."""
    return soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path)


def _from_libsndfile(path: Path) -> Header | None:
    try:
        with open_sound(path) as file:
            if file.format == "FLAC" and file.frames:
                _refuse_cut_off_flac(file, path)
            is_mp3 = file.format == "MP3"
            return None if is_mp3 else Header(file.samplerate, file.frames, file.channels)
    except soundfile.LibsndfileError as error:
        if error.code == _UNRECOGNISED or path.suffix.lower() in (".mp3", ".aac", ".caf"):
            return None
        raise unreadable(path, error.error_string) from None


def _from_ffmpeg(path: Path, most_samples: int) -> Header:
    from lungsound.audio.container import measure  # most corpora never need its import

    try:
        return Header(*measure(path, most_samples), needs_ffmpeg=True)
    except ValueError as fault:
        raise unreadable(path, str(fault)) from None


def _refuse_cut_off_flac(file: soundfile.SoundFile, path: Path) -> None:
    try:
        file.seek(file.frames - 1)
        is_whole = len(file.read(1)) == 1
    except soundfile.LibsndfileError:
        is_whole = False
    if not is_whole:
        raise InputError(f"{path} is cut off or damaged at its end. Copy or download it again.")


def _refuse_cut_off_wav(path: Path) -> None:
    """libsndfile reads a cut-off WAV without complaint, so compare its stated and real size."""
    if chunk := wav_data_chunk(path):
        present, stated = path.stat().st_size - chunk.start, chunk.stated_bytes
        if stated > present and stated not in _SIZE_NOT_STATED:
            raise InputError(
                f"{path} is cut off: it holds {present:,} of its {stated:,} bytes of audio. "
                "Copy or download it again."
            )


def wav_data_chunk(path: Path) -> Chunk | None:
    """Where a WAV file's samples lie; None for any other file."""
    with path.open("rb") as file:
        opening = file.read(12)
        if opening[:4] != b"RIFF" or opening[8:] != b"WAVE":
            return None
        while len(chunk := file.read(8)) == 8:
            name, stated = struct.unpack("<4sI", chunk)
            if name == b"data":
                return Chunk(file.tell(), stated)
            if not any(name):
                break
            file.seek(stated + stated % 2, 1)
    return None
