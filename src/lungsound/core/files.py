"""Writing files and folders that appear whole or not at all, and checksums."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lungsound.core.errors import InputError

PARTIAL = ".part"


def partial_of(path: Path) -> Path:
    return path.with_name(path.name + PARTIAL)


@contextmanager
def replacing(path: Path, is_locked: bool = False) -> Iterator[Path]:
    """Where to write a file or folder that then takes the place of `path` in one step.

    A caller that holds a lock on `path` always gets one name, so that a kill leaves no litter.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = partial_of(path if is_locked else path.with_name(f".{path.name}.{os.getpid()}"))
    _remove(partial)
    try:
        yield partial
        partial.replace(path)
    finally:
        _remove(partial)


def nearest_folder(path: Path) -> Path:
    """The closest thing above it that exists."""
    return next(folder for folder in path.absolute().parents if os.path.lexists(folder))


def require_writable(path: Path, flag: str) -> None:
    """So that a bad place shows before the work. It makes no folder."""
    try:
        if path.is_dir():
            raise IsADirectoryError(0, "It is a folder")
        folder = nearest_folder(path)
        tempfile.NamedTemporaryFile(dir=folder, prefix=f".{path.name}.").close()
    except OSError as error:
        raise InputError(f"{flag}: {path} cannot be written. {error.strerror}.") from None


def build_folder(folder: Path, fill: Callable[[Path], object]) -> Path:
    """Have `fill` write the folder, unless it exists."""
    from filelock import FileLock  # it imports asyncio, which most stages never need

    folder.parent.mkdir(parents=True, exist_ok=True)
    # Queued experiments share these folders, and may start together.
    with FileLock(folder.with_name(folder.name + ".lock")):
        if not folder.is_dir():
            with replacing(folder, is_locked=True) as partial:
                partial.mkdir()
                fill(partial)
    return folder


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_json(path: Path, value: Any) -> None:
    write_text(path, json_text(value))


def json_text(value: Any) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def code_checksums(folder: Path) -> dict[str, str]:
    """Of every file that the code could read, by its path within the folder."""
    names = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {
        name.as_posix(): sha256(folder / name)
        for name in names
        if name.suffix != ".md" and not any(p.startswith((".", "__pycache__")) for p in name.parts)
    }


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
