"""Finds the files of SPRSound in either of its layouts, and parses its annotations."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lungsound.audio.folders import has_audio_suffix, only_copy, unpaired, walk
from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.corpora.tasks import EVENT_TYPES, RECORD_TYPES
from lungsound.tables import cells
from lungsound.tables.sheet import Row, Sheet, warnings_of
from lungsound.tables.text import decode

_REMEDY = "Mend the file. Its times are in milliseconds."


def read_record(path: Path) -> str:
    content = _content(path)
    # The makers' README spells the key in the second way.
    kind = content.get("recordannotation", content.get("recordingannotation"))
    try:
        return cells.parse_choice(_text(kind), "record_annotation", RECORD_TYPES)
    except ValueError as fault:
        raise InputError(f"{path}: {fault}.") from None


def read_events(path: Path) -> list[tuple[float, float, str]]:
    """Start and end in seconds, and the type as it is spelt, in the file's order."""
    listing = _content(path).get("eventannotation")
    if not isinstance(listing, list):
        raise InputError(f"{path} has no list event_annotation.")
    events, faults = [], []
    for number, event in enumerate(listing, 1):
        try:
            if not isinstance(event, dict):
                raise ValueError("it must hold start, end and type")
            start, end = (
                cells.parse_seconds(_text(event.get(n)), n, "ms") for n in ("start", "end")
            )
            events.append((start, end, _text(event.get("type"))))
        except ValueError as fault:
            faults.append(f"{path}, event {number}: {fault}.")
    raise_if_any(faults, _REMEDY)
    return events


def checked_events(
    path: Path, duration: float, warnings: list[str]
) -> list[tuple[float, float, str, str]]:
    """With the corpus's own types and their places, in order of time. A repeat counts once."""
    sheet = Sheet(f"{path}, event")
    events: dict[tuple[float, float], tuple[str, str]] = {}
    for number, (start, end, spelt) in enumerate(read_events(path), 1):
        with sheet.blaming(Row(number, {}, [])):
            kind = cells.parse_choice(spelt, "type", EVENT_TYPES)
            cells.check_span(start, end, duration)
            if events.setdefault((start, end), (kind, sheet.place_of(number)))[0] != kind:
                raise ValueError("it contradicts an earlier event with the same times")
    raise_if_any(sheet.faults(), _REMEDY)
    warnings += warnings_of([sheet])
    return [(*span, *said) for span, said in sorted(events.items())]


def _content(path: Path) -> dict[str, Any]:
    def by_plain_key(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        plain: dict[str, Any] = {}
        for key, value in pairs:
            if plain.setdefault(cells.letters(key), value) != value:
                raise ValueError(f"{key[:40]} is given twice")
        return plain

    try:
        content = json.loads(decode(path).content, object_pairs_hook=by_plain_key)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Mend or restore it.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold one object, with record_annotation and its events.")
    return content


def _text(value: Any) -> str:
    return "" if value is None else str(value).strip()


FOLDER = "BioCAS2022"
OFFICIAL_YEAR = 2022
_NAME = re.compile(r"\d*_\d+(\.\d+)?_[01]_[A-Za-z0-9]+_\d+")
# Other years, and example/, lie beside these.
_OWN_FOLDER = re.compile(r"(train|test)(?:2022)?_(?:wav|json)")
_TRAINING_JSON = re.compile(r"train(2022)?_json")
_TEST_SETS = {"intra_test_json": "intra", "inter_test_json": "inter"}


@dataclass(frozen=True)
class Recording:
    name: str
    part: str  # train, intra, inter, or a later year
    audio: Path
    annotation: Path


def find_recordings(folder: Path, year: int = OFFICIAL_YEAR) -> list[Recording]:
    """The training part of 2022, and that year's test part."""
    audio: dict[str, list[Path]] = defaultdict(list)
    annotations: dict[str, Path] = {}
    parts, faults = {}, []
    for path, part in _files_and_parts(folder, year):
        if not (has_audio_suffix(path) or path.suffix.lower() == ".json"):
            continue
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


def _files_and_parts(folder: Path, year: int) -> Iterator[tuple[Path, str | None]]:
    files = walk(folder)
    root = _root(folder, files)
    for path in (path for path in files if path.is_relative_to(root)):
        named_folder = _OWN_FOLDER.fullmatch(path.relative_to(root).parts[0].lower())
        if named_folder and named_folder[1] == "train":
            yield path, "train"
        elif named_folder and year == OFFICIAL_YEAR:
            yield path, _TEST_SETS.get(path.parent.name.lower())
    if year != OFFICIAL_YEAR:
        later = [path for path in files if path.parent.parent == root.parent / f"BioCAS{year}"]
        folders = (f"test{year}_wav", f"test{year}_json")
        if not (tested := [path for path in later if path.parent.name.lower() in folders]):
            raise InputError(
                f"{folder} holds no BioCAS{year}/{folders[1]} beside {FOLDER}. Set data.path to a "
                "whole clone of the corpus, or -S data.path=null to download it."
            )
        yield from ((path, str(year)) for path in tested)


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
