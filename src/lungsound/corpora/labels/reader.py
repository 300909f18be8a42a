"""Any label file as a sheet, whichever tool wrote it."""

import csv
import re
from contextlib import suppress
from pathlib import Path

from lungsound.core.errors import InputError, listed
from lungsound.corpora.labels import lines
from lungsound.corpora.labels.label_studio import has_regions_in_cells, parse_label_studio
from lungsound.corpora.labels.marks import Mark, Marks, UnreadableError, numbered
from lungsound.corpora.labels.tiers import parse_eaf, parse_textgrid
from lungsound.corpora.sheets import cells, text, workbook
from lungsound.corpora.sheets.layout import HeaderError, Layout
from lungsound.corpora.sheets.rows import fill_sheet, read_records, without_title
from lungsound.corpora.sheets.sheet import Sheet
from lungsound.corpora.sheets.spans import settle_times
from lungsound.corpora.sheets.text import Record
from lungsound.corpora.sprsound.annotations import read_events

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
    else:
        sheet, records = read_records(path, layout, code_page)
        if layout.header_among(records) is not None:
            settle_times(fill_sheet(sheet, records, layout))
            return sheet, "table"
        found = _without_header(path, records)
    _refuse_row_numbers(found.marks, path)
    header = list({"start": "", "end": ""} | {k: "" for _, own in found.marks for k in own})
    records = [Record(n, [own.get(heading, "") for heading in header]) for n, own in found.marks]
    if records:
        fill_sheet(sheet, [Record(0, header), *records], layout)
    return sheet, found.tool


def is_document(path: Path, code_page: str | None) -> bool:
    """Whether its format is other than rows of cells."""
    return path.suffix.lower() in _DOCUMENT_SUFFIXES or (
        not workbook.is_workbook(path)
        and has_regions_in_cells(text.decode(path, code_page).content)
    )


def _parse_text(path: Path, code_page: str | None) -> Marks | None:
    """Each format is known by its content, whatever the file's ending."""
    try:
        decoded = text.decode(path, code_page)
    except text.NotText:
        raise _unknown_format(path) from None
    try:
        if found := _parse_document(path, re.sub(r"\r+\n?", "\n", decoded.content)):
            return found
        found = lines.parse_lines(text.lines_of(decoded.content, path)[0], path.stem)
    except UnreadableError as fault:
        raise InputError(f"{path}: {fault}.") from None
    return found and found._replace(warnings=text.doubts_on_encoding(decoded, path))


def _parse_document(path: Path, content: str) -> Marks | None:
    if re.match(r"\s*\{", content) and re.search(r'"event.?annotation"', content, re.IGNORECASE):
        events = read_events(path)
        rows = (
            {"start": str(start), "end": str(end), "label": kind} for start, end, kind in events
        )
        return Marks("SPRSound", "event", numbered(rows))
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


def _without_header(path: Path, records: list[Record]) -> Marks:
    """Cells that open with the times, also where some lines are faulty."""
    marks = []
    for number, own in without_title(records, 2, _MOST_CELLS):
        start, end, *rest = [*own, "", ""]
        marks.append(Mark(number, lines.times_first(start, end, " ".join(rest))))
    timed = [own for _, own in marks if own["start"][:1].isdigit() and own["end"][:1].isdigit()]
    if records and 2 * len(timed) < max(len(marks), 1):
        texts = {number: " ".join(own) for number, own in records}
        if odd := lines.odd_ones_of_label_first(texts):
            raise InputError(f"{path}, line {listed(odd)}: it needs a label, a start and an end.")
        raise _unknown_format(path)
    rows = records[-len(marks) :]
    if marks and not any(cell[:1].isdigit() for cell in rows[0].cells):
        raise HeaderError(f"{path}, line {rows[0].number}: the header lacks start and end.", rows)
    return Marks("table", "line", marks)


def _refuse_row_numbers(marks: list[Mark], path: Path) -> None:
    """Before the times, they would pass for starts."""
    with suppress(ValueError, KeyError):
        rows = [
            [cells.parse_number(re.split(r"\s", own[n])[0], n) for n in ("start", "end", "label")]
            for _, own in marks
        ]
        counts = all(a == rows[0][0] + n and c > b for n, (a, b, c) in enumerate(rows))
        if len(rows) > 1 and rows[0][0] in (0, 1) and counts:
            raise InputError(
                f"{path} seems to open each line with its number. Give it a header, with start "
                "and end over the times."
            )
