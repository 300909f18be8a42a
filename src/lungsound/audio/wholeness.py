"""Finds the files that libsndfile would read in part, without complaint."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

import soundfile

from lungsound.core.errors import InputError

_SIZE_NOT_STATED = (0, 0x7FFFFFFF, 0x7FFFF000, 0x80000000, 0xFFFFFFFF)  # by recorders that stream
_LEAST_UNCOUNTED_BYTES = 4096
_OGG_HEADER_BYTES, _LONGEST_OGG_PAGE = 27, 65_307


@dataclass(frozen=True)
class Chunk:
    start: int
    stated_bytes: int


def is_cut_off(file: soundfile.SoundFile, path: Path) -> bool:
    if file.format == "FLAC":
        try:
            file.seek(file.frames - 1)
            return len(file.read(1)) != 1
        except soundfile.LibsndfileError:
            return True
    # Of AIFF, RF64, Wave64 and AU, libsndfile says so only in its log.
    pattern = r"(?:SSND|riff|Riff size|Data Size) *: (\d+) \(should be (\d+)"
    return any(
        int(stated) > int(present) + 8 and int(stated) not in _SIZE_NOT_STATED
        for stated, present in re.findall(pattern, file.extra_info)
    )


def is_cut_off_ogg(path: Path) -> bool:
    """Whether its last page is shorter than that page's own table of lengths says."""
    with path.open("rb") as file:
        if file.read(4) != b"OggS":
            return False
        file.seek(max(path.stat().st_size - _LONGEST_OGG_PAGE, 0))
        tail = file.read()
    page = tail[max(tail.rfind(b"OggS\0"), 0) :]
    count = sum(page[_OGG_HEADER_BYTES - 1 : _OGG_HEADER_BYTES])
    return len(page) < _OGG_HEADER_BYTES + count + sum(page[_OGG_HEADER_BYTES:][:count])


def refuse_miscounted_wav(path: Path) -> None:
    if chunk := wav_data_chunk(path):
        present, stated = path.stat().st_size - chunk.start, chunk.stated_bytes
        if stated > present and stated not in _SIZE_NOT_STATED:
            raise InputError(
                f"{path} is cut off: it holds {present:,} of its {stated:,} bytes of audio. "
                "Copy or download it again."
            )
        if stated and present - stated > _LEAST_UNCOUNTED_BYTES and _goes_on(path, chunk):
            raise InputError(
                f"{path} holds {present:,} bytes of audio, but its header counts {stated:,}, as "
                "when a recorder is interrupted. Repair it: ffmpeg -ignore_length 1 -i OLD NEW.wav"
            )


def _goes_on(path: Path, chunk: Chunk) -> bool:
    """Whether what follows the counted samples is neither a named chunk nor padding."""
    with path.open("rb") as file:
        file.seek(chunk.start + chunk.stated_bytes)
        following = file.read(64)
    return any(following) and not re.match(rb"\0?(ID3|TAG|[\w ]{4})", following)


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
