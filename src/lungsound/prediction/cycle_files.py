"""Reads cycle times: an ICBHI text file, SPRSound's JSON, Audacity's labels, or a table."""

import re
from dataclasses import dataclass
from pathlib import Path

from lungsound.corpora import cells, text, workbook
from lungsound.corpora.folders import AUDIO_SUFFIXES
from lungsound.corpora.layout import Layout
from lungsound.corpora.rows import Row, Sheet, read_sheet
from lungsound.corpora.sprsound_json import read_events
from lungsound.corpora.table_columns import SPELLINGS
from lungsound.errors import InputError, raise_if_any

_COLUMNS = ("start", "end", "audio", "channel", "device", "duration")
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


def read_cycle_file(path: Path) -> tuple[list[Cycle], list[str]]:
    """The cycles, and warnings. Whatever labels the file holds are not read."""
    if path.suffix.lower() == ".json":
        events = read_events(path, float("inf"), typed=False)
        return [Cycle(str(path), start, end) for start, end, _ in events], []
    is_workbook = workbook.is_workbook(path)
    sheet = (None if is_workbook else _bare_times(path)) or read_sheet(path, _LAYOUT)
    _refuse_overlooked_files(path, sheet)
    cycles = []
    for row in sheet.rows:
        with sheet.blaming(row):
            cycles.append(_cycle(row, sheet))
    raise_if_any(sheet.faults(), _REMEDY)
    return cycles, sheet.warnings if is_workbook else []


def _bare_times(path: Path) -> Sheet | None:
    """Lines that open with two times. The label after them may hold any text or delimiter."""
    sheet = Sheet(f"{path}, line")
    for number, line in enumerate(text.lines_of(text.decode(path).content, path), 1):
        # Audacity gives a label's frequencies on a line of their own, after a backslash.
        if line.strip() and not line.startswith("\\"):
            if not (times := _TWO_TIMES.match(line)):
                return None
            sheet.rows.append(Row(number, {"start": times[1], "end": times[2]}, []))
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
    is_one = given.get("channel", "all").lower() not in ("all", "mix")
    if (channel := cells.parse_whole_number(given["channel"], "channel") if is_one else None) == 0:
        raise ValueError("channel is 0, but channels count from 1")
    place = f"{sheet.place} {row.number}"
    return Cycle(place, start, end, given.get("audio"), channel, given.get("device"))


def _refuse_overlooked_files(path: Path, sheet: Sheet) -> None:
    """Or one recording would be given the times of all."""
    if "audio" in sheet.headings or not sheet.rows:
        return
    for cell in [*sheet.rows[0].others, *sheet.rows[0].cells.values()]:
        if cell.lower().endswith(AUDIO_SUFFIXES):
            raise InputError(
                f"{path} names files, such as {cell[:80]!r}, but has no column headed file. "
                "Give it the headings file, start and end."
            )
