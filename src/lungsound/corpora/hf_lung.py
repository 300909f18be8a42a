"""HF_Lung_V1: 9765 recordings of adults, of 15 s each, with the times of phases and of sounds.

Hsu et al., PLoS ONE 16(7) e0254134 (2021). It names no patients. Its makers advise grouping the
recordings by their date, so a day counts as a patient.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from lungsound.audio.decoding import read_header
from lungsound.audio.folders import has_audio_suffix, only_copy, unpaired, walk
from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.items import ITEM_COLUMNS
from lungsound.core.vocabulary import NORMAL, Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.source import Source
from lungsound.corpora.tasks import class_of
from lungsound.tables import cells, text
from lungsound.tables.sheet import Row, Sheet, warnings_of

RECORDINGS = 9765
LEAST_OVERLAP = 0.5  # of a phase or a sound, whichever is shorter, for the phase to hold it

_HOW = (
    "Save train.7z.001 to .010 and test.7z.001 to .003 from "
    "https://gitlab.com/techsupportHF/HF_Lung_V1, unpack both with 7-Zip, and give the folder that "
    "holds train and test."
)
_NAME = re.compile(r"(steth|trunc)_(\d{4})-?(\d\d)-?(\d\d)[_-].+")
_DEVICES = {"steth": "Litt3200", "trunc": "HF-Type-1"}
_PHASES = ("I", "E")
_SOUNDS = {"D": "crackle", "Wheeze": "wheeze", "Rhonchi": "wheeze", "Stridor": "wheeze"}
_ENDING = "_label.txt"


class _Mark(NamedTuple):
    start: float
    end: float
    kind: str
    place: str

    def overlap(self, other: "_Mark") -> float:
        """As a share of the shorter one."""
        shared = min(self.end, other.end) - max(self.start, other.start)
        return shared / min(self.end - self.start, other.end - other.start)


def open_hf_lung(source: Source, task: Task) -> Corpus:
    audio, labels = _find_files(source.downloaded_by_hand(_HOW))
    rows, sheets, faults = [], [], []
    for name, path in audio.items():
        try:
            sheets.append(sheet := Sheet(f"{labels[name]}, line"))
            marks = _read_marks(labels[name], read_header(path).seconds, sheet)
            rows += _rows(path, marks, task)
        except InputError as fault:
            faults.append(str(fault))
    raise_if_any(faults)
    if source.data.faults == "stop":
        remedy = "Mend the files, or leave those marks out with -S data.faults=skip."
        raise_if_any([fault for sheet in sheets for fault in sheet.faults()], remedy)
    warnings, notes = warnings_of(sheets), ["HF_Lung_V1"]
    if skipped := [sheet.place_of(row) for sheet in sheets for row in sorted(sheet.blamed)]:
        warnings.append(f"faulty marks are left out: {listed(skipped)}.")
        notes.append(f"without {len(skipped)} faulty mark(s)")
    if not rows:
        raise InputError(f"{source.path} holds no mark. {_HOW}")
    items = pd.DataFrame(rows).reindex(columns=[*ITEM_COLUMNS, "split", "annotation"])
    if unmarked := sorted(audio.keys() - set(items["recording"])):
        warnings.append(
            f"{len(unmarked)} recording(s) without a mark are left out: {listed(unmarked)}."
        )
    if len(audio) != RECORDINGS:
        notes.append(f"{len(audio)} recordings, not the published set")
    return Corpus(
        description=", ".join(notes),
        task=task,
        items=items,
        audio={name: audio[name] for name in items["recording"]},
        files={f"{p.parent.name}/{p.name}": p for p in (*audio.values(), *labels.values())},
        warnings=warnings,
        places={row["item"]: row["place"] for row in rows},
    )


def _find_files(folder: Path) -> tuple[dict[str, Path], dict[str, Path]]:
    """The audio and the label files, by recording."""
    sounds, texts = defaultdict(list), defaultdict(list)
    for path in walk(folder):
        if has_audio_suffix(path):
            sounds[path.stem].append(path)
        elif path.name.lower().endswith(_ENDING):
            texts[path.name[: -len(_ENDING)]].append(path)
    if not any(map(_NAME.fullmatch, sounds)):
        raise InputError(f"{folder} holds no recording of HF_Lung_V1. {_HOW}")
    faults = []
    for name, copies in sounds.items():
        if not _NAME.fullmatch(name):
            faults.append(f"{copies[0]} is not named steth_DATE or trunc_DATE. Rename or move it.")
        elif {path.parent.name.lower() for path in copies} not in ({"train"}, {"test"}):
            faults.append(f"{listed(copies)} must lie in one of the folders train and test.")
    audio, labels = ({k: only_copy(v) for k, v in found.items()} for found in (sounds, texts))
    raise_if_any(faults or unpaired(audio, labels, _ENDING))
    return audio, labels


def _read_marks(path: Path, duration: float, sheet: Sheet) -> list[_Mark]:
    """In order of time. A repeat counts once."""
    marks: dict[tuple[float, float, str], str] = {}
    for number, line in enumerate(text.decode(path).content.splitlines(), 1):
        with sheet.blaming(Row(number, {}, [])):
            if not (words := line.split()):
                continue
            if len(words) != 3:
                raise ValueError("it must be a mark, a start and an end")
            kind = cells.parse_choice(words[0], "mark", (*_PHASES, *_SOUNDS))
            start, end = map(cells.parse_seconds, words[1:], ("start", "end"))
            cells.check_span(start, end, duration)
            marks.setdefault((start, end, kind), sheet.place_of(number))
    return [_Mark(*mark, place) for mark, place in sorted(marks.items())]


def _rows(path: Path, marks: list[_Mark], task: Task) -> list[dict[str, Any]]:
    device, *date = _NAME.findall(path.stem)[0]
    shared = {
        "recording": path.stem,
        "patient": "-".join(date),
        "device": _DEVICES[device],
        "split": path.parent.name.lower(),
    }
    return [
        {"item": f"{path.stem}_{number:02d}", "label": label, "annotation": mark.kind}
        | shared
        | mark._asdict()
        for number, (mark, label) in enumerate(_labelled(marks, task), 1)
    ]


def _labelled(marks: list[_Mark], task: Task) -> Iterator[tuple[_Mark, str]]:
    """A detector gets each sound at its own times, and as normal the phases that touch none.

    A classifier gets each phase, with the sounds that it holds, and any sound that is in none.
    """
    sounds = [mark for mark in marks if mark.kind in _SOUNDS]
    phases = [mark for mark in marks if mark.kind in _PHASES]
    for mark in marks:
        if task.detects and mark in sounds:
            yield mark, _SOUNDS[mark.kind]
        elif task.detects:
            if all(mark.overlap(sound) <= 0 for sound in sounds):
                yield mark, NORMAL
        elif mark in phases or all(mark.overlap(phase) < LEAST_OVERLAP for phase in phases):
            held = {_SOUNDS[sound.kind] for sound in sounds if mark.overlap(sound) >= LEAST_OVERLAP}
            yield mark, class_of(task, "crackle" in held, "wheeze" in held)
