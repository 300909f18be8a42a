"""Finds the files of SPRSound 2022 in a clone of today's layout, or of the first one."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.corpora.folders import has_audio_suffix, only_copy, unpaired, walk

FOLDER = "BioCAS2022"
_NAME = re.compile(r"\d+_\d+(\.\d+)?_[01]_[A-Za-z0-9]+_\d+")
# Other years, and example/, lie beside these.
_OWN_FOLDER = re.compile(r"(train|test)(?:2022)?_(?:wav|json)")
_TRAINING_JSON = re.compile(r"train(2022)?_json")
_TEST_SETS = {"intra_test_json": "intra", "inter_test_json": "inter"}


@dataclass(frozen=True)
class Recording:
    name: str
    part: str  # train, intra or inter
    audio: Path
    annotation: Path


def find_recordings(folder: Path) -> list[Recording]:
    files = walk(folder)
    root = _root(folder, files)
    audio: dict[str, list[Path]] = defaultdict(list)
    annotations: dict[str, Path] = {}
    parts, faults = {}, []
    for path in (path for path in files if path.is_relative_to(root)):
        own = _OWN_FOLDER.fullmatch(path.relative_to(root).parts[0].lower())
        if not own or not (has_audio_suffix(path) or path.suffix.lower() == ".json"):
            continue
        part = "train" if own[1] == "train" else _TEST_SETS.get(path.parent.name.lower())
        if not _NAME.fullmatch(path.stem):
            faults.append(f"{path} is not named patient_age_sex_site_number. Rename or move it.")
        elif has_audio_suffix(path):
            audio[path.stem].append(path)
        elif part is None:
            faults.append(f"{path} is in no test set. Move it into {' or '.join(_TEST_SETS)}.")
        elif annotations.setdefault(path.stem, path) != path:
            faults.append(f"{annotations[path.stem]} and {path} label one recording. Remove one.")
        else:
            parts[path.stem] = part
    sounds = {name: only_copy(copies) for name, copies in audio.items()}
    raise_if_any(faults or unpaired(sounds, annotations, ".json"))
    return [
        Recording(name, parts[name], sounds[name], annotations[name]) for name in sorted(sounds)
    ]


def _root(folder: Path, files: list[Path]) -> Path:
    """A whole clone holds copies of the training part under releases/ and later years."""
    roots = {
        path.parent.parent for path in files if _TRAINING_JSON.fullmatch(path.parent.name.lower())
    }
    roots = {root for root in roots if root.is_relative_to(folder)}
    if not roots:
        raise InputError(
            f"{folder} holds no SPRSound annotations (a folder train2022_json or train_json). "
            "Set data.path to a clone of the corpus, or -S data.path=null to download it."
        )

    def remoteness(root: Path) -> tuple[bool, int]:
        return root.name != FOLDER, len(root.parts)

    nearest = sorted(root for root in roots if remoteness(root) == min(map(remoteness, roots)))
    if len(nearest) > 1:
        raise InputError(f"{listed(nearest)} each hold SPRSound. Set data.path to one.")
    return nearest[0]
