"""Lists the files of a user's folder, and pairs recordings with their annotations."""

import os
from collections.abc import Mapping
from pathlib import Path

from lungsound.core.errors import InputError

MAX_FILES = 200_000
AUDIO_SUFFIXES = (
    ".wav", ".flac", ".mp3", ".ogg", ".opus", ".aif", ".aiff", ".m4a", ".aac", ".wma", ".amr",
    ".oga", ".caf", ".3gp", ".webm", ".mp4",
)  # fmt: skip


def walk(folder: Path) -> list[Path]:
    """Every file at any depth, in order of name, less what systems and editors leave about."""

    def refuse(error: OSError) -> None:
        raise error

    found: list[Path] = []
    visited = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not is_litter(name))
        found += [Path(parent, name) for name in sorted(names) if not is_litter(name)]
        if len(found) + len(visited) > MAX_FILES:
            raise InputError(f"{folder} holds over {MAX_FILES:,} files. Give the corpus's own.")
    return found


def is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name == "__MACOSX"


def is_audio(path: Path) -> bool:
    return path.suffix.lower() in AUDIO_SUFFIXES


def unpaired(audio: Mapping[str, Path], annotations: Mapping[str, Path], suffix: str) -> list[str]:
    """A fault for each file without its partner. Both mappings are by recording."""
    return [
        f"{audio[name]} has no annotation. Add {name}{suffix}, or remove the audio."
        for name in sorted(audio.keys() - annotations.keys())
    ] + [
        f"{annotations[name]} has no audio. Add {name}.wav, or remove the annotation."
        for name in sorted(annotations.keys() - audio.keys())
    ]


def only_copy(copies: list[Path]) -> Path:
    """Archives may hold a corpus twice; copies count once, and must agree."""
    for other in copies[1:]:
        if _fingerprint(other) != _fingerprint(copies[0]):
            raise InputError(f"{copies[0]} and {other} differ but play one part. Remove one.")
    return copies[0]


def _fingerprint(path: Path, sample: int = 65_536) -> tuple[int, bytes, bytes]:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(sample)
        file.seek(max(0, size - sample))
        return size, head, file.read()
