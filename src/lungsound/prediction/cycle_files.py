"""Reads cycle times: an ICBHI text file, SPRSound's JSON, Audacity's labels, or a table."""

import itertools
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from lungsound.core.errors import InputError, raise_if_any
from lungsound.corpora.folders import AUDIO_SUFFIXES
from lungsound.corpora.sheets import cells, text, workbook
from lungsound.corpora.sheets.layout import Layout
from lungsound.corpora.sheets.rows import Row, Sheet, fill_sheet, read_sheet
from lungsound.corpora.sprsound.annotations import read_events
from lungsound.corpora.table.columns import SPELLINGS

_COLUMNS = ("start", "end", "audio", "channel", "device", "duration")
_THIRD = _COLUMNS[2]  # without a header, it holds a label or whatever else follows the times
_LAYOUT = Layout({name: SPELLINGS[name] for name in _COLUMNS}, required=("start",))
_TWO_TIMES = re.compile(r"\s*(\d[\d.,:]*)(?<!,)\s+(\d[\d.,:]*)(?<!,)(\s|$)")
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
    if path.suffix.lower() == ".json":
        events = read_events(path, float("inf"), typed=False)
        return [Cycle(str(path), start, end) for start, end, _ in events], []
    if workbook.is_workbook(path):
        sheet = read_sheet(path, _LAYOUT)
    elif not (sheet := _bare_times(path)).rows:
        # Its warning on code pages has a remedy that only training offers.
        sheet = replace(read_sheet(path, _LAYOUT), warnings=[])
    return _cycles(sheet, str(path), stems), sheet.warnings


def read_cycle_frame(frame: pd.DataFrame, stems: Collection[str]) -> list[Cycle]:
    header = [str(name) for name in frame]
    rows = frame.astype(object).where(frame.notna(), "").to_numpy()
    records = [text.Record(n, list(map(str, row))) for n, row in enumerate(rows, 1)]
    sheet = fill_sheet(Sheet("cycles, row"), [text.Record(0, header), *records], _LAYOUT)
    return _cycles(sheet, "cycles", stems)


def _cycles(sheet: Sheet, origin: str, stems: Collection[str]) -> list[Cycle]:
    _refuse_overlooked_files(sheet, origin, stems)
    cycles = []
    for row in sheet.rows:
        with sheet.blaming(row):
            cycles.append(_cycle(row, sheet))
    if not sheet.headings:
        _refuse_row_numbers(sheet, origin)
    raise_if_any(sheet.faults(), _REMEDY)
    if not cycles:
        raise InputError(f"{origin} holds no cycle times.")
    return cycles


def _bare_times(path: Path) -> Sheet:
    """Empty unless all lines open with two times. What follows may hold any text or delimiter."""
    sheet = Sheet(f"{path}, line")
    for number, line in enumerate(text.lines_of(text.decode(path).content, path), 1):
        # Audacity gives a label's frequencies on a line of their own, after a backslash.
        if not line.strip() or line.startswith("\\"):
            continue
        if not (times := _TWO_TIMES.match(line)):
            return Sheet(sheet.place)
        if times[1] == times[2]:
            sheet.warnings.append(f"{sheet.place} {number} marks an instant, and gets no label.")
            continue
        label = line[times.end() :].strip()
        sheet.rows.append(Row(number, {"start": times[1], "end": times[2], _THIRD: label}, []))
    return sheet


def _cycle(row: Row, sheet: Sheet) -> Cycle:
    # Without a header, only the first two columns are known.
    columns = sheet.headings or ("start", "end")
    given = {name: row.cells[name] for name in columns if not cells.is_missing(row.cells[name])}

    def seconds(name: str) -> float:
        return cells.parse_seconds(given.get(name, ""), name, sheet.units[name])

    start, has_only_duration = seconds("start"), "duration" in given and "end" not in given
    end = round(start + seconds("duration"), 6) if has_only_duration else seconds("end")
    cells.check_span(start, end, float("inf"))
    if "audio" in columns and "audio" not in given:
        raise ValueError(f"no {sheet.headings['audio']}")
    if not sheet.headings and (ours := re.search(r"\(channel (\d+)\)$", row.cells[_THIRD])):
        given["channel"] = ours[1]  # as `predict --labels` writes it
    is_one = given.get("channel", "all").lower() not in ("all", "mix")
    if (channel := cells.parse_whole_number(given["channel"], "channel") if is_one else None) == 0:
        raise ValueError("channel is 0, but channels count from 1")
    place = f"{sheet.place} {row.number}"
    return Cycle(place, start, end, given.get("audio"), channel, given.get("device"))


def _refuse_overlooked_files(sheet: Sheet, origin: str, stems: Collection[str]) -> None:
    """Or one recording would be given the times of all."""
    may_name = [
        cells.letters(h) not in ("label", *SPELLINGS["label"]) for h in sheet.other_headings
    ]
    for row in [] if "audio" in sheet.headings else sheet.rows:
        names = [c for c in itertools.compress(row.others, may_name) if not c.isdigit()]
        files = [c for c in [*row.others, row.cells[_THIRD]] if c.lower().endswith(AUDIO_SUFFIXES)]
        if found := files or [name for name in names if cells.folded(name) in stems]:
            raise InputError(
                f"{origin} names recordings, such as {found[0][:80]!r}, but has no column headed "
                "file. Give it the headings file, start and end."
            )


def _refuse_row_numbers(sheet: Sheet, origin: str) -> None:
    """Before the times, they would pass for starts."""
    with suppress(ValueError):
        rows = [
            [cells.parse_number(re.split(r"\s", row.cells[n])[0], n) for n in _COLUMNS[:3]]
            for row in sheet.rows
        ]
        counts = all(a == rows[0][0] + n and c > b for n, (a, b, c) in enumerate(rows))
        if len(rows) > 1 and rows[0][0] in (0, 1) and counts:
            raise InputError(
                f"{origin} seems to open each line with its number. Give it a header, with start "
                "and end over the times."
            )
