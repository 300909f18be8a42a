"""Finds the files that libsndfile would read in part, without complaint."""

import re
from pathlib import Path

import soundfile

from lungsound.audio.wav import is_placeholder

_OGG_HEADER_BYTES, _LONGEST_OGG_PAGE = 27, 65_307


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
        int(stated) > int(present) + 8 and not is_placeholder(int(stated))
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
