"""What a user asks of a prediction, checked: files, folders or an array, and the flags."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lungsound.audio import decoding
from lungsound.audio.decoding import MIN_RATE, Header, read_header
from lungsound.audio.folders import DOCUMENT_SUFFIXES, is_audio, walk
from lungsound.core.errors import InputError, listed, printable
from lungsound.core.names import shared_parts
from lungsound.inference.items import usual_seconds
from lungsound.inference.windows import LEAST_WINDOW, LONGEST_WINDOW, STEP_SHARE
from lungsound.models.description import Description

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


MIXED, AUTO = "mix", "auto"
LEAST_STEP = 0.05


@dataclass(frozen=True)
class Request:
    cycles: Any = None
    channel: int | str | None = None
    stethoscope: str | None = None
    window: float | None = None
    step: float | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        text = str(self.channel).lower()
        is_number = text.isdecimal() and len(text) < 9 and int(text) > 0
        if self.channel is not None and text != MIXED and not is_number:
            raise InputError(
                f"channel is {self.channel!r}, but must be a number, counted from 1, or {MIXED}."
            )
        check_threshold(self.threshold)

    @property
    def finds_cycles(self) -> bool:
        """Whatever the user has under that name wins."""
        is_named = isinstance(self.cycles, str | Path) and str(self.cycles) == AUTO
        return is_named and not Path(AUTO).exists()

    def channels(self, recording: Recording) -> list[int | None]:
        """None is their mix."""
        count = recording.header.channels
        if self.channel is None:
            return list(range(1, count + 1))
        if str(self.channel).lower() == MIXED:
            return [None if count > 1 else 1]
        if int(self.channel) > count:
            raise InputError(f"{recording.path} has no channel {self.channel}: it has {count}.")
        return [int(self.channel)]

    def window_and_step(self, model: Description) -> tuple[float, float] | None:
        """In seconds; None where no window slides."""
        if model.unit != "cycle" or self.cycles is not None:
            if self.window is not None or self.step is not None:
                raise InputError(
                    "window and step apply only to a model of cycles, with no cycle times given."
                )
            return None
        window = usual_seconds(model) if self.window is None else self.window
        _require_within("window", window, LEAST_WINDOW, LONGEST_WINDOW)
        step = window * STEP_SHARE if self.step is None else self.step
        _require_within("step", step, LEAST_STEP, window)
        return float(window), float(step)


def check_threshold(threshold: Any) -> None:
    if threshold is not None and not (_is_number(threshold) and 0 < threshold < 1):
        raise InputError(f"threshold is {threshold!r}, but must lie between 0 and 1.")


def _require_within(name: str, seconds: Any, least: float, most: float) -> None:
    if not _is_number(seconds) or not least <= seconds <= most:
        raise InputError(f"{name} is {seconds!r}, but must be from {least:g} to {most:g} seconds.")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number)
