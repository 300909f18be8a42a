"""What there is to label: files, the files in folders, or an array."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lungsound.audio import decoding
from lungsound.audio.header import MIN_RATE, Header, read_header
from lungsound.core.errors import InputError, listed, printable
from lungsound.core.names import shared_parts
from lungsound.corpora.folders import DOCUMENT_SUFFIXES, is_audio, walk

MAX_HOURS = 24
MAX_CHANNELS = 64
MAX_RATE = 768_000
MAX_SAMPLES = MAX_HOURS * 3600 * 96_000  # over all channels
ARRAY_NAME = "array"


@dataclass(frozen=True)
class Recording:
    path: Path
    header: Header
    blocks: Callable[[], Iterator[np.ndarray]]  # (frames, channels) each

    def __post_init__(self) -> None:
        if self.header.seconds > MAX_HOURS * 3600:
            raise InputError(
                f"{self.path} is over the limit of {MAX_HOURS} hours. Cut it in parts."
            )
        if self.header.channels > MAX_CHANNELS:
            raise InputError(f"{self.path} is over the limit of {MAX_CHANNELS} channels.")


def find_files(
    paths: Iterable[str | os.PathLike[str]], warn: Callable[[str], None]
) -> tuple[list[Path], list[str]]:
    """Each file once, and the faults of paths that give none."""
    files: dict[str, Path] = {}
    faults = []
    for path in (Path(os.path.expanduser(path)) for path in paths):
        try:
            for file in _files_at(path, warn):
                files.setdefault(os.path.abspath(file), file)  # noqa: PTH100 (resolves ..)
        except (InputError, OSError) as fault:
            faults.append(str(fault))
    return list(files.values()), faults


def _files_at(path: Path, warn: Callable[[str], None]) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"there is no file or folder {path}.")
    holds_sound = {file: is_audio(file) for file in walk(path)}
    if not (found := [file for file, flag in holds_sound.items() if flag]):
        raise InputError(f"{path} holds no audio.")
    if others := [
        printable(file.name)
        for file, flag in holds_sound.items()
        if not flag and file.suffix.lower() not in DOCUMENT_SUFFIXES
    ]:
        warn(f"no sound was found in {listed(others)}, in {printable(str(path))}.")
    return found


def short_names(files: Sequence[Path]) -> dict[Path, str]:
    """Less the folders that all share."""
    places = [Path(os.path.abspath(file)).parts for file in files]  # noqa: PTH100 (resolves ..)
    shared = shared_parts([parts[:-1] for parts in places])
    if shared == 1 and len({parts[:-1] for parts in places}) > 1:
        shared = 0  # without its root alone, a path would look like a relative one
    return {
        file: printable(Path(*parts[shared:]).as_posix())
        for file, parts in zip(files, places, strict=True)
    }


def open_file(path: Path) -> Recording:
    header = read_header(path, MAX_SAMPLES)
    return Recording(path, header, lambda: decoding.file_blocks(path, header))


def open_array(samples: Any, rate: Any) -> Recording:
    """The longer axis is time. Integers have their type's full scale, and floats have 1."""
    try:
        array = np.asarray(samples)
    except ValueError:
        array = np.array(None)
    if not array.size:
        raise InputError("the audio is empty: it holds no paths, and no rows of samples.")
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
        raise InputError("the audio must be a path, or numbers: (samples,) or (samples, channels).")
    if not isinstance(rate, int | float | np.number) or not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"an array needs its sample rate, from {MIN_RATE} to {MAX_RATE} Hz, as in "
            f"predict(samples, rate=8000); rate is {rate!r}."
        )
    array = array.reshape(len(array), -1)
    array = array.T if array.shape[1] > len(array) else array
    header = Header(round(float(rate)), *array.shape)
    return Recording(Path(ARRAY_NAME), header, lambda: _array_blocks(array))


def _array_blocks(array: np.ndarray) -> Iterator[np.ndarray]:
    zero, full_scale = 0.0, 1.0
    # Python's own integers come as 64 bits, which says nothing of their range.
    if array.dtype.kind != "f" and array.itemsize < 8:
        full_scale = 2.0 ** (8 * array.itemsize - 1)
        zero = full_scale * (array.dtype.kind == "u")
    for start in range(0, len(array), decoding.BLOCK_FRAMES):
        block = (
            array[start : start + decoding.BLOCK_FRAMES].astype(np.float32) - zero
        ) / full_scale
        if not np.isfinite(block).all():
            raise InputError("some of the array's samples are NaN or infinite.")
        yield block
