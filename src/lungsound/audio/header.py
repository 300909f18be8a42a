"""Checks an audio file without decoding it."""

import struct
from dataclasses import dataclass
from pathlib import Path

import soundfile

from lungsound.errors import InputError

MAX_SAMPLES = 700_000_000  # over all channels: two hours of 48 kHz stereo
MIN_RATE = 1000
_UNSUPPORTED = (".m4a", ".aac", ".wma", ".amr")
_SIZE_NOT_STATED = (0, 0x7FFFFFFF, 0x7FFFF000, 0xFFFFFFFF)  # by recorders that stream


@dataclass(frozen=True)
class Header:
    rate: int
    frames: int
    channels: int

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


def read_header(path: Path) -> Header:
    _refuse_cut_off_wav(path)
    try:
        with soundfile.SoundFile(path) as file:
            header = Header(file.samplerate, file.frames, file.channels)
            if file.format == "FLAC" and file.frames:
                _refuse_cut_off_flac(file, path)
    except soundfile.LibsndfileError as error:
        if path.suffix.lower() in _UNSUPPORTED:
            raise InputError(f"{path} cannot be decoded. Convert it to WAV or FLAC.") from None
        raise unreadable(path, error.error_string) from None
    if header.frames == 0:
        raise InputError(f"{path} holds no audio. Copy or download it again.")
    if header.frames * header.channels > MAX_SAMPLES:
        raise InputError(f"{path} is over the limit of {MAX_SAMPLES:,} samples. Cut it in parts.")
    if header.rate < MIN_RATE:
        raise InputError(f"{path} is sampled at {header.rate} Hz; the least is {MIN_RATE} Hz.")
    return header


def unreadable(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged or not audio ({cause.rstrip('.')}). Copy or download it again."
    )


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
