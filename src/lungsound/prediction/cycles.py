"""Each recording's cycles, from label files, a table or pairs of times. Labels do not count."""

import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.audio.folders import AUDIO_SUFFIXES
from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.names import folded, letters
from lungsound.corpora.label_files import LabelFolder, read_labels
from lungsound.corpora.table.columns import SPELLINGS
from lungsound.prediction.request import Recording
from lungsound.tables import cells
from lungsound.tables.cells import check_span
from lungsound.tables.header import Layout
from lungsound.tables.label_formats import LABEL_FIRST, TIER_FIRST
from lungsound.tables.label_studio import file_of, is_upload
from lungsound.tables.path_matching import Matching, Name, is_foreign, name_of
from lungsound.tables.reader import fill_sheet, records_of
from lungsound.tables.sheet import Row, Sheet, settle_times, span_of, warnings_of
from lungsound.tables.text import Record

_COLUMNS = ("start", "end", "audio", "channel", "device", "duration")
_LAYOUT = Layout({name: SPELLINGS[name] for name in _COLUMNS}, required=("start",))
_LABELS = ("label", "tier", *SPELLINGS["label"])
_REMEDY = "Mend the file. Each row needs a start and an end, in seconds unless its heading says."


@dataclass(frozen=True)
class Cycle:
    place: str  # where it was given, for messages
    start: float
    end: float
    audio: str | None = None
    channel: int | None = None  # None is every channel
    device: str | None = None


def read_cycle_file(path: Path, stems: Collection[str]) -> tuple[list[Cycle], list[str]]:
    """The cycles, and warnings. `stems` are the folded names of the recordings to label."""
    sheet, tool = read_labels(path, _LAYOUT)
    # What opens a line before the times may as well be a recording's name.
    labels = () if tool in (LABEL_FIRST, TIER_FIRST) else _LABELS
    _refuse_overlooked_files(sheet, str(path), stems, labels)
    if not sheet.rows and not sheet.faults() and tool != "SPRSound":  # its Poor Quality has none
        raise InputError(f"{path} holds no cycle times.")
    if "tier" in sheet.other_headings:
        position = sheet.other_headings.index("tier")
        if len(tiers := sorted({row.others[position] for row in sheet.rows})) > 1:
            sheet.warnings.append(f"all tiers of {path.name} are labelled: {listed(tiers)}.")
    cycles = _cycles(sheet)
    # The warning on code pages has a remedy that only training offers.
    return cycles, warnings_of([sheet], has_settings=False)


def read_cycle_frame(frame: pd.DataFrame, stems: Collection[str]) -> tuple[list[Cycle], list[str]]:
    (_, header), *records = records_of(frame)
    if not records:
        raise InputError("cycles holds no cycle times.")
    if not _LAYOUT.named(header):  # then its first two columns are the times
        header[:2] = ["start", "end"]
    settle_times(sheet := fill_sheet(Sheet("cycles, row"), [Record(0, header), *records], _LAYOUT))
    _refuse_overlooked_files(sheet, "cycles", stems, _LABELS)
    return _cycles(sheet), warnings_of([sheet], has_settings=False)


def _cycles(sheet: Sheet) -> list[Cycle]:
    cycles = []
    for row in sheet.rows:
        with sheet.blaming(row):
            cycles.append(_cycle(row, sheet))
    raise_if_any(sheet.faults(), _REMEDY)
    return cycles


def _cycle(row: Row, sheet: Sheet) -> Cycle:
    given = {name: text for name, text in row.cells.items() if not cells.is_missing(text)}
    if not (span := span_of(row, sheet)):
        raise ValueError("no start")
    cells.check_span(*span, float("inf"))
    if "audio" in sheet.headings and "audio" not in given:
        raise ValueError(f"no {sheet.headings['audio']}")
    is_one = given.get("channel", "all").lower() not in ("all", "mix")
    if (channel := cells.parse_whole_number(given["channel"], "channel") if is_one else None) == 0:
        raise ValueError("channel is 0, but channels count from 1")
    place = f"{sheet.place} {row.number}"
    audio = given.get("audio")
    return Cycle(
        place,
        *span,
        file_of(audio) if audio and is_upload(audio) else audio,
        channel,
        given.get("device"),
    )


def _refuse_overlooked_files(
    sheet: Sheet, origin: str, stems: Collection[str], labels: Collection[str]
) -> None:
    """Or one recording would be given the times of all."""
    may_name = [letters(heading) not in labels for heading in sheet.other_headings]
    for row in [] if "audio" in sheet.headings else sheet.rows:
        names = [c for c in itertools.compress(row.others, may_name) if not c.isdigit()]
        files = [cell for cell in row.others if cell.lower().endswith(AUDIO_SUFFIXES)]
        if found := files or [name for name in names if folded(name) in stems]:
            raise InputError(
                f"{origin} names recordings, such as {found[0][:80]!r}, but has no column headed "
                "file. Give it the headings file, start and end."
            )


class CycleTimes:
    """`source` is a file, a folder with a file for each recording, a DataFrame, or pairs."""

    def __init__(self, source: Any, files: Sequence[Path], warn: Callable[[str], None]) -> None:
        self._warn, self._source = warn, "cycles"
        self._named: dict[Name, list[Cycle]] = defaultdict(list)
        self._folder: LabelFolder | None = None
        if isinstance(source, str | os.PathLike):
            self._source = str(source := Path(os.path.expanduser(source)))
        if isinstance(source, Path) and source.is_dir():
            self._folder = LabelFolder(source, files, warn)
        else:
            self._matching = self._matched(self._read(source, files), files)

    def of(self, recording: Recording) -> list[Cycle]:
        cycles, faults = self._cycles(recording.path), []
        for cycle in cycles:
            try:
                check_span(cycle.start, cycle.end, recording.header.seconds)
                if (cycle.channel or 1) > recording.header.channels > 1:
                    raise ValueError(f"there is no channel {cycle.channel}")
            except ValueError as fault:
                faults.append(f"{recording.path} does not fit {cycle.place}: {fault}.")
        raise_if_any(faults[:1], f"Nor does it fit {len(faults) - 1} more." if faults[1:] else "")
        return cycles

    def _cycles(self, file: Path) -> list[Cycle]:
        if self._folder:
            return CycleTimes(self._folder.file_for(file), [file], self._warn)._cycles(file)
        return self._named[() if () in self._named else self._matching.name_for(file, self._source)]

    def _read(self, source: Any, files: Sequence[Path]) -> list[Cycle]:
        stems = {folded(file.stem) for file in files}
        if isinstance(source, pd.DataFrame):
            cycles, warnings = read_cycle_frame(source, stems)
        elif not isinstance(source, Path):
            cycles, warnings = _from_pairs(source), []
        elif source.is_file():
            cycles, warnings = read_cycle_file(source, stems)
        else:
            raise InputError(f"there is no file or folder of cycle times at {source}.")
        for warning in warnings:
            self._warn(warning)
        return cycles

    def _matched(self, cycles: list[Cycle], files: Sequence[Path]) -> Matching:
        foreign = set()
        for cycle in cycles:
            audio = cycle.audio or ""
            self._named[name := name_of(audio)].append(cycle)
            if is_foreign(audio):
                foreign.add(name)
        if not self._named:
            self._named[()] = []
        if () in self._named and len(files) > 1:
            raise InputError(
                f"{self._source} names no recording, but there are {len(files)} to label. Give a "
                "table with a column file, or a folder with a file of times for each recording."
            )
        return Matching(list(self._named), foreign, files, self._warn)


def _from_pairs(source: Any) -> list[Cycle]:
    try:
        pairs = np.asarray(source, dtype=float)
        if pairs.ndim != 2 or not np.isfinite(pairs).all():
            raise ValueError
        return [Cycle(f"cycle {n}", start, end) for n, (start, end) in enumerate(pairs.tolist(), 1)]
    except (TypeError, ValueError):
        raise InputError(
            "cycles must be a path, a DataFrame, or pairs of start and end in seconds."
        ) from None
