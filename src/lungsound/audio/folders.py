"""Lists the files of a user's folder, and pairs recordings with their annotations."""

import os
from collections.abc import Mapping
from pathlib import Path

from lungsound.core.errors import InputError

MAX_FILES = 200_000
AUDIO_SUFFIXES = (
    ".wav", ".flac", ".mp3", ".ogg", ".opus", ".aif", ".aiff", ".m4a", ".aac", ".wma", ".amr",
    ".oga", ".caf", ".3gp", ".webm", ".mp4", ".3gpp", ".3ga", ".3g2", ".awb", ".weba", ".mka",
    ".aifc", ".au", ".w64", ".wave",
)  # fmt: skip
# What is expected to lie beside recordings, so that nobody need be told that it holds no sound.
DOCUMENT_SUFFIXES = (
    ".txt", ".csv", ".tsv", ".xlsx", ".xls", ".json", ".textgrid", ".eaf", ".pfsx", ".md", ".html",
    ".pdf", ".docx", ".png", ".jpg", ".svg",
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
    """By its ending, so that a damaged recording is reported, or else by its content."""
    if has_audio_suffix(path):
        return True
    from lungsound.audio.container import holds_sound

    return holds_sound(path)


def has_audio_suffix(path: Path) -> bool:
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
