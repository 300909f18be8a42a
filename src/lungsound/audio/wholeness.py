"""Tells a file that is cut off, which a decoder would read in part, from a whole one."""

import io
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import soundfile

from lungsound.core.errors import InputError

_LEAST_UNCOUNTED_BYTES = 4096
_MOST_CHUNKS = 1000
_LONGEST_HEADER = 2**16
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")


class Mending(NamedTuple):
    fmt: bytes  # the chunk that describes the samples
    start: int
    size: int
    doubt: str | None  # goes on from the file's name


def is_placeholder(size: int) -> bool:
    """A recorder that streams writes 0, or about the largest size that it can."""
    return (
        size == 0 or any(-(2**16) <= size - top <= 2**16 for top in (2**31, 2**32)) or size == 2**30
    )


def mending_of(path: Path) -> Mending | None:
    """None for a sound header, and for any other format."""
    length = path.stat().st_size
    with path.open("rb") as file:
        opening = file.read(12)
        if opening[:4] != b"RIFF" or opening[8:] != b"WAVE" or not (found := _find_data(file)):
            return None
        fmt, stated, is_aligned = found
        start = file.tell()
        present = length - start
        miscounted = f"holds {present:,} bytes of audio, though its header counts {stated:,}"
        if (
            stated
            and present - stated > _LEAST_UNCOUNTED_BYTES
            and _goes_on(file, start + stated, length)
        ):
            return Mending(fmt, start, present, f"{miscounted}. All are read")
    if stated <= present:
        return None if is_aligned else Mending(fmt, start, stated or present, None)
    if stated <= length + 8 or is_placeholder(stated):  # the first has counted the header too
        return Mending(fmt, start, present, None)
    if length - struct.unpack("<I", opening[4:8])[0] in (0, 8):  # the file's own size is right
        return Mending(fmt, start, present, f"{miscounted}. Check that it is whole")
    raise InputError(
        f"{path} is cut off: it holds {present:,} of its {stated:,} bytes of audio. "
        "Copy or download it again."
    )


class MendedWav(io.RawIOBase):
    """The file's samples under a right header. The file itself stays as it is."""

    def __init__(self, path: Path, mending: Mending) -> None:
        fmt, self._start, size, _ = mending
        chunks = b"WAVEfmt " + struct.pack("<I", len(fmt)) + fmt + b"\0" * (len(fmt) % 2) + b"data"
        size = min(size, 2**32 - 5 - len(chunks))
        self._header = struct.pack(
            f"<4sI{len(chunks)}sI", b"RIFF", len(chunks) + 4 + size, chunks, size
        )
        self._file, self._length, self._position = path.open("rb"), len(self._header) + size, 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._length)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, stop = self._position, min(self._position + len(buffer), self._length)
        content = self._header[start:stop]
        self._file.seek(self._start + max(start - len(self._header), 0))
        content += self._file.read(max(stop - start - len(content), 0))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def close(self) -> None:
        self._file.close()
        super().close()


def _find_data(file: BinaryIO) -> tuple[bytes, int, bool] | None:
    """The `fmt ` chunk, the stated size of the samples, and whether all chunks lay where stated.

    It leaves the file at the first sample.
    """
    fmt, position = b"", file.tell()
    for _ in range(_MOST_CHUNKS):
        file.seek(position)
        if len(chunk := file.read(8)) < 8 or not any(chunk[:4]):
            break
        name, stated = struct.unpack("<4sI", chunk)
        if name == b"data" and fmt:
            return fmt, stated, True
        fmt = file.read(min(stated, 1024)) if name == b"fmt " else fmt
        position += 8 + stated + stated % 2
    file.seek(0)  # some chunk's size is wrong, so the samples are looked for by name
    if not fmt or not (found := re.search(rb"(?s)data(....)", file.read(_LONGEST_HEADER))):
        return None
    file.seek(found.end())
    return fmt, int.from_bytes(found[1], "little"), False


def _goes_on(file: BinaryIO, counted_end: int, length: int) -> bool:
    """Whether what follows the counted samples is neither a tag, a chunk nor padding."""
    file.seek(counted_end)
    after = b""
    while not after and (block := file.read(2**16)):
        after = block.lstrip(b"\0")
    after += file.read(8)
    is_chunk = _CHUNK_NAME.match(after) and int.from_bytes(after[4:8], "little") < length
    return bool(after) and not is_chunk and not after.startswith((b"ID3", b"TAG", b"APETAGEX"))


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
