"""Any label file as a sheet, whichever tool wrote it, and each recording's file in a folder."""

import csv
import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from lungsound.audio.folders import walk
from lungsound.core.errors import InputError, listed
from lungsound.corpora.sprsound.files import read_events
from lungsound.tables import cells, label_formats, text, workbook
from lungsound.tables.header import HeaderError, Layout
from lungsound.tables.label_formats import (
    LabelFile,
    Mark,
    UnreadableError,
    numbered,
    parse_eaf,
    parse_textgrid,
)
from lungsound.tables.label_studio import has_regions_in_cells, parse_label_studio
from lungsound.tables.path_matching import Matching, Name, name_of
from lungsound.tables.reader import fill_sheet, read_records, without_title
from lungsound.tables.sheet import Sheet, settle_times
from lungsound.tables.text import Record

# Where a recording has several, a file with one of the first endings outranks the others.
_PLAIN_SUFFIXES, _TIER_SUFFIXES = (".txt", ".json", ".csv", ".tsv", ".xlsx"), (".textgrid", ".eaf")
# What tools and people add to the recording's name, as in a_label and a.Table.1.selections.
_ADDED = re.compile(r"(\.table\.\d+)?[._ -](selection|label|annotation)s?$", re.IGNORECASE)


class LabelFolder:
    def __init__(self, folder: Path, audio: Sequence[Path], warn: Callable[[str], None]) -> None:
        self._folder, self._warn = folder, warn
        self._ranked: dict[Name, dict[Path, int]] = defaultdict(dict)
        suffixes = (*_PLAIN_SUFFIXES, *_TIER_SUFFIXES)
        self.files = [file for file in walk(folder) if file.suffix.lower() in suffixes]
        top = Path(os.path.commonpath([file.parent for file in self.files] or [folder]))
        # A lone subfolder, such as labels/ beside audio/, says nothing of whose they are.
        top = top if top.name.lower() in ("labels", "annotations") else folder
        for file in self.files:
            stem = file.relative_to(top).with_suffix("").as_posix().removesuffix(".labels")
            rank = int(file.suffix.lower() in _TIER_SUFFIXES)
            self._ranked[name_of(_ADDED.sub("", stem))][file] = 2 + rank
            self._ranked[name_of(stem)][file] = rank
        self._matching = Matching(list(self._ranked), set(self._ranked), audio, warn)

    def has_file_for(self, audio: Path) -> bool:
        return self._matching.has_name_for(audio)

    def file_for(self, audio: Path) -> Path:
        ranks = self._ranked[self._matching.name_for(audio, str(self._folder))]
        best = [file for file, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            raise InputError(f"{audio} could have the times of {listed(best)}. Keep one.")
        if others := [file.name for file in ranks if file not in best]:
            self._warn(f"{audio.name} takes its times from {best[0].name}, not {listed(others)}.")
        return best[0]


FORMATS = (
    "Audacity labels, a Praat TextGrid saved as text, a Raven selection table, an ELAN eaf or "
    "tab-delimited file, a Label Studio export, an annotation of ICBHI, SPRSound or HF_Lung, or a "
    "table with the headings start and end"
)
_DOCUMENT_SUFFIXES = (".json", ".textgrid", ".eaf", ".xml")
_MOST_CELLS = 6  # of a line without a header


def read_labels(path: Path, layout: Layout, code_page: str | None = None) -> tuple[Sheet, str]:
    """The sheet, and the tool whose format it has. `layout` has at least the times."""
    if found := None if workbook.is_workbook(path) else _parse_text(path, code_page):
        sheet = Sheet(f"{path}, {found.counted_in}", warnings=[*found.warnings])
        sheet.doubts_on_encoding += found.doubts_on_encoding
    else:
        sheet, records = read_records(path, layout, code_page)
        if layout.header_among(records) is not None:
            settle_times(fill_sheet(sheet, records, layout))
            return sheet, "table"
        found = _without_header(path, records)
    _refuse_row_numbers(found.marks, path)
    header = list({"start": "", "end": ""} | {k: "" for _, cells in found.marks for k in cells})
    records = [
        Record(n, [cells.get(heading, "") for heading in header]) for n, cells in found.marks
    ]
    if records:
        fill_sheet(sheet, [Record(0, header), *records], layout)
    return sheet, found.tool


def is_document(path: Path, code_page: str | None) -> bool:
    """Whether its format is other than rows of cells."""
    return path.suffix.lower() in _DOCUMENT_SUFFIXES or (
        not workbook.is_workbook(path)
        and has_regions_in_cells(text.decode(path, code_page).content)
    )


def _parse_text(path: Path, code_page: str | None) -> LabelFile | None:
    """Each format is known by its content, whatever the file's ending."""
    try:
        decoded = text.decode(path, code_page)
    except text.NotText:
        raise _unknown_format(path) from None
    try:
        if found := _parse_document(path, re.sub(r"\r+\n?", "\n", decoded.content)):
            return found
        found = label_formats.parse_lines(text.lines_of(decoded.content, path)[0], path.stem)
    except UnreadableError as fault:
        raise InputError(f"{path}: {fault}.") from None
    return found and found._replace(doubts_on_encoding=text.doubts_on_encoding(decoded, path))


def _parse_document(path: Path, content: str) -> LabelFile | None:
    if re.match(r"\s*\{", content) and re.search(r'"event.?annotation"', content, re.IGNORECASE):
        events = read_events(path)
        rows = (
            {"start": str(start), "end": str(end), "label": kind} for start, end, kind in events
        )
        return LabelFile("SPRSound", "event", numbered(rows))
    try:
        found = (
            parse_textgrid(content) or parse_eaf(content, path.stem) or parse_label_studio(content)
        )
    except UnreadableError:
        raise
    except (ValueError, RecursionError, csv.Error) as fault:
        raise InputError(f"{path} is damaged ({fault}). Save or export it again.") from None
    if not found and re.match(r"\s*(<\?xml|\{|\[\s*[\[{\]])", content):
        raise _unknown_format(path)
    return found


def _unknown_format(path: Path) -> InputError:
    return InputError(f"{path} is in no format that lungsound reads. Give {FORMATS}.")


def _without_header(path: Path, records: list[Record]) -> LabelFile:
    """Cells that open with the times, also where some lines are faulty."""
    marks = []
    for number, record in without_title(records, 2, _MOST_CELLS):
        start, end, *rest = [*record, "", ""]
        marks.append(Mark(number, label_formats.times_first(start, end, " ".join(rest))))
    timed = [
        cells for _, cells in marks if cells["start"][:1].isdigit() and cells["end"][:1].isdigit()
    ]
    if records and 2 * len(timed) < max(len(marks), 1):
        texts = {number: " ".join(record) for number, record in records}
        if odd := label_formats.odd_ones_of_label_first(texts):
            raise InputError(f"{path}, line {listed(odd)}: it needs a label, a start and an end.")
        raise _unknown_format(path)
    rows = records[-len(marks) :]
    if marks and not any(cell[:1].isdigit() for cell in rows[0].cells):
        raise HeaderError(f"{path}, line {rows[0].number}: the header lacks start and end.", rows)
    return LabelFile("table", "line", marks)


def _refuse_row_numbers(marks: list[Mark], path: Path) -> None:
    """Before the times, they would pass for starts."""
    with suppress(ValueError, KeyError):
        rows = [
            [cells.parse_number(re.split(r"\s", mark[n])[0], n) for n in ("start", "end", "label")]
            for _, mark in marks
        ]
        counts = all(a == rows[0][0] + n and c > b for n, (a, b, c) in enumerate(rows))
        if len(rows) > 1 and rows[0][0] in (0, 1) and counts:
            raise InputError(
                f"{path} seems to open each line with its number. Give it a header, with start "
                "and end over the times."
            )
