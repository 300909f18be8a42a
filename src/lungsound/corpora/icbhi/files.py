"""Finds ICBHI's files in the official layout, in Kaggle's, or in a user's own arrangement."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from lungsound.core.errors import InputError, raise_if_any
from lungsound.corpora.folders import has_audio_suffix, is_litter, only_copy, unpaired, walk

RECORDING_NAME = re.compile(r"\d+_[A-Za-z0-9]+_[A-Za-z]+_[A-Za-z]+_[A-Za-z0-9]+")
_SIDE_SUFFIXES = (".txt", ".csv", ".tsv", ".xlsx")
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
    for path in walk(folder):
        suffix, is_recording = path.suffix.lower(), RECORDING_NAME.fullmatch(path.stem)
        if has_audio_suffix(path) and is_recording:
            audio[path.stem].append(path)
        elif has_audio_suffix(path):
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
    recordings = {name: only_copy(audio[name]) for name in sorted(audio)}
    texts = {name: only_copy(annotations[name]) for name in sorted(annotations)}
    raise_if_any(faults + unpaired(recordings, texts, ".txt"))

    neighbours = sorted(p for p in beside.iterdir() if not is_litter(p.name)) if beside else []
    side = {
        kind: only_copy(found)
        for kind, pattern in _SIDE_NAMES.items()
        if (found := _side_files(others, pattern) or _side_files(neighbours, pattern))
    }
    return IcbhiFiles(recordings, texts, side)


def _side_files(paths: Iterable[Path], pattern: re.Pattern[str]) -> list[Path]:
    found = [
        path
        for path in paths
        if path.suffix.lower() in _SIDE_SUFFIXES and pattern.search(path.stem.lower())
    ]
    # The published file outranks an edited copy that lies beside it.
    return [path for path in found if path.name.lower().startswith("icbhi_challenge")] or found
