"""Finds the files that a decoder would read in part, without complaint."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import soundfile

from lungsound.audio.wav import is_placeholder

_OGG_HEADER_BYTES, _LONGEST_OGG_PAGE = 27, 65_307
_MATROSKA_SEGMENT = bytes.fromhex("18538067")
_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")


def is_cut_off(file: soundfile.SoundFile) -> bool:
    """Of a file that libsndfile has opened."""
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


def lacks_block_size(path: Path) -> bool:
    """Without it, no decoder can seek in a FLAC file, however whole it is."""
    with path.open("rb") as file:
        opening = file.read(12)
    return opening[:4] == b"fLaC" and not any(opening[10:])


def ends_before_its_container(path: Path) -> bool:
    """By the sizes that an Ogg, WebM, Matroska, CAF or WMA file states of its own parts."""
    length = path.stat().st_size
    with path.open("rb") as file:
        stated_end = _STATED_ENDS.get(file.read(4))
        return bool(stated_end and stated_end(file, length) > length)


def _ogg_end(file: BinaryIO, length: int) -> int:
    """That of its last page, by the page's own table of lengths."""
    file.seek(max(length - _LONGEST_OGG_PAGE, 0))
    tail = file.read()
    page = tail[max(tail.rfind(b"OggS\0"), 0) :]
    count = sum(page[_OGG_HEADER_BYTES - 1 : _OGG_HEADER_BYTES])
    return length - len(page) + _OGG_HEADER_BYTES + count + sum(page[_OGG_HEADER_BYTES:][:count])


def _matroska_end(file: BinaryIO, length: int) -> int:
    """A browser states no size for an element that it is still filling, so its children count."""
    position = 0
    while position < length:
        file.seek(position)
        opening = file.read(12).ljust(12, b"\x80")
        # The leading zeros of an id and of a size say how many bytes each has.
        id_bytes = 9 - opening[0].bit_length()
        if id_bytes > 4 or (size_bytes := 9 - opening[id_bytes].bit_length()) > 8:
            break  # padding
        unknown = (1 << 7 * size_bytes) - 1
        size = int.from_bytes(opening[id_bytes : id_bytes + size_bytes]) & unknown
        position += id_bytes + size_bytes + (0 if size == unknown else size)
        if opening[:4] == _MATROSKA_SEGMENT and size not in (0, unknown):
            break  # it holds all the rest
    return position


def _caf_end(file: BinaryIO, length: int) -> int:
    """That of its audio chunk, whose size is -1 if it runs to the file's end."""
    position, name = 8, b""
    while position < length and name != b"data":
        file.seek(position)
        name, size = file.read(4), int.from_bytes(file.read(8), signed=True)
        position += 12 + max(size, 0)
    return position


def _asf_end(file: BinaryIO, length: int) -> int:
    properties = file.read(2**16).partition(_ASF_FILE_PROPERTIES)[2]
    return int.from_bytes(properties[24:32], "little")


_STATED_ENDS: dict[bytes, Callable[[BinaryIO, int], int]] = {
    b"OggS": _ogg_end,
    bytes.fromhex("1a45dfa3"): _matroska_end,
    b"caff": _caf_end,
    bytes.fromhex("3026b275"): _asf_end,
}
