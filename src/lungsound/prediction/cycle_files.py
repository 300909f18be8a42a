"""The cycles in a label file or a DataFrame. Their labels do not count."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.names import folded, letters
from lungsound.corpora.folders import AUDIO_SUFFIXES
from lungsound.corpora.labels.label_studio import file_of, is_upload
from lungsound.corpora.labels.lines import LABEL_FIRST, TIER_FIRST
from lungsound.corpora.labels.reader import read_labels
from lungsound.corpora.sheets import cells
from lungsound.corpora.sheets.layout import Layout
from lungsound.corpora.sheets.rows import fill_sheet, records_of
from lungsound.corpora.sheets.sheet import Row, Sheet, warnings_of
from lungsound.corpora.sheets.spans import settle_times, span_of
from lungsound.corpora.sheets.text import Record
from lungsound.corpora.table.columns import SPELLINGS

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
    return cycles, [text for text in warnings_of([sheet]) if "data.encoding" not in text]


def read_cycle_frame(frame: pd.DataFrame, stems: Collection[str]) -> tuple[list[Cycle], list[str]]:
    (_, header), *records = records_of(frame)
    if not records:
        raise InputError("cycles holds no cycle times.")
    if not _LAYOUT.named(header):  # then its first two columns are the times
        header[:2] = ["start", "end"]
    settle_times(sheet := fill_sheet(Sheet("cycles, row"), [Record(0, header), *records], _LAYOUT))
    _refuse_overlooked_files(sheet, "cycles", stems, _LABELS)
    return _cycles(sheet), warnings_of([sheet])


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
