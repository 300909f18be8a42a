"""Finds ICBHI's files in the official layout, in Kaggle's, or in a user's own arrangement."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from lungsound.errors import InputError, raise_if_any

MAX_FILES = 200_000
AUDIO_SUFFIXES = (".wav", ".flac")
RECORDING_NAME = re.compile(r"\d+_[A-Za-z0-9]+_[A-Za-z]+_[A-Za-z]+_[A-Za-z0-9]+")
_SIDE_SUFFIXES = (".txt", ".csv", ".tsv")
_SIDE_NAMES = {
    "split": re.compile(r"train_test|official_split"),
    "diagnosis": re.compile(r"diagnosis"),
    "demographics": re.compile(r"demographic"),
}


@dataclass(frozen=True)
class IcbhiFiles:
    audio: dict[str, Path]  # by recording
    annotations: dict[str, Path]
    side: dict[str, Path]  # split, diagnosis, demographics: those that exist


def find_files(folder: Path, beside: Path | None = None) -> IcbhiFiles:
    """Search `folder` at any depth; for side files that it lacks, also the folder `beside`."""
    audio: dict[str, list[Path]] = defaultdict(list)
    annotations: dict[str, list[Path]] = defaultdict(list)
    others, faults = [], []
    for path in _walk(folder):
        suffix, is_recording = path.suffix.lower(), RECORDING_NAME.fullmatch(path.stem)
        if suffix in AUDIO_SUFFIXES and is_recording:
            audio[path.stem].append(path)
        elif suffix in AUDIO_SUFFIXES:
            faults.append(f"{path} is not named patient_index_site_mode_device. Rename or move it.")
        elif suffix == ".txt" and is_recording:
            annotations[path.stem].append(path)
        else:
            others.append(path)
    if not audio:
        raise InputError(
            f"{folder} holds no ICBHI recordings (WAV or FLAC files named like "
            "101_1b1_Al_sc_Meditron.wav). Set data.path to the corpus's folder or zip."
        )
    for name in sorted(audio.keys() - annotations.keys()):
        faults.append(f"{audio[name][0]} has no annotation. Add {name}.txt, or remove the audio.")
    for name in sorted(annotations.keys() - audio.keys()):
        faults.append(f"{annotations[name][0]} has no audio. Add {name}.wav, or remove the text.")
    raise_if_any(faults)

    neighbours = sorted(p for p in beside.iterdir() if not _is_litter(p.name)) if beside else []
    side = {
        kind: _only(found)
        for kind, pattern in _SIDE_NAMES.items()
        if (found := _side_files(others, pattern) or _side_files(neighbours, pattern))
    }
    return IcbhiFiles(
        {name: _only(audio[name]) for name in sorted(audio)},
        {name: _only(annotations[name]) for name in sorted(audio)},
        side,
    )


def _walk(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise error

    found: list[Path] = []
    visited = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not _is_litter(name))
        found += [Path(parent, name) for name in sorted(names) if not _is_litter(name)]
        if len(found) + len(visited) > MAX_FILES:
            raise InputError(f"{folder} holds over {MAX_FILES:,} files. Give the corpus's own.")
    return found


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name == "__MACOSX"


def _side_files(paths: Iterable[Path], pattern: re.Pattern[str]) -> list[Path]:
    found = [
        path
        for path in paths
        if path.suffix.lower() in _SIDE_SUFFIXES and pattern.search(path.stem.lower())
    ]
    # The published file outranks an edited copy that lies beside it.
    return [path for path in found if path.name.lower().startswith("icbhi_challenge")] or found


def _only(copies: list[Path]) -> Path:
    """Kaggle's archive holds the corpus twice; copies count once, and must agree."""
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
