"""Tells a WAV file that is cut off from a whole one with a slip in its header, and mends that."""

import io
import re
import struct
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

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
