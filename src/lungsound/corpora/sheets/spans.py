"""The stretch of a recording that a row names."""

from lungsound.core.names import letters, words
from lungsound.corpora.sheets import cells
from lungsound.corpora.sheets.headings import CLOCK
from lungsound.corpora.sheets.sheet import Row, Sheet
from lungsound.corpora.sheets.workbook import value_in

_KNOWN_UNITS = {"", CLOCK, *cells.TIME_UNITS, "frames"}


def settle_times(sheet: Sheet) -> None:
    """Call it once, before `span_of`."""
    if {"selection", "view"} <= set(map(letters, sheet.other_headings)):
        _settle_ravens(sheet)


def span_of(row: Row, sheet: Sheet, rate: int | None = None) -> tuple[float, float] | None:
    """In seconds from the start of the row's own file; None where it has no times."""

    def seconds(name: str) -> float | None:
        if cells.is_missing(text := value_in(row.cells[name], name)):
            return None
        if sheet.units[name] not in _KNOWN_UNITS:
            raise ValueError(
                f"the column {sheet.headings[name]!r} has an unknown unit. Times take s, ms, min "
                "or samples"
            )
        return cells.parse_seconds(text, name, sheet.units[name], rate)

    start, end = seconds("start"), seconds("end")
    if start is None and end is None:
        return None
    if start is not None and end is None and (duration := seconds("duration")) is not None:
        end = round(start + duration, 6)
    if start is None or end is None:
        raise ValueError(f"no {'start' if start is None else 'end'}. Give both times or neither")
    if (position := _file_offset(sheet)) is not None:
        within = cells.parse_seconds(row.others[position], sheet.other_headings[position])
        return within, round(within + end - start, 6)
    return start, end


def _file_offset(sheet: Sheet) -> int | None:
    """Raven's Begin Time runs on through a sequence of files. File Offset is the time in one."""
    if _words(sheet, "start")[:2] != ("begin", "time") or "audio" not in sheet.headings:
        return None
    names = [words(heading)[:2] for heading in sheet.other_headings]
    return names.index(("file", "offset")) if ("file", "offset") in names else None


def _settle_ravens(sheet: Sheet) -> None:
    """Raven lists a selection once for each view, such as the waveform and the spectrogram."""
    position = [letters(heading) for heading in sheet.other_headings].index("selection")
    firsts: dict[tuple[str, ...], Row] = {}
    for row in sheet.rows:
        firsts.setdefault((row.others[position], *row.cells.values()), row)
    sheet.rows = list(firsts.values())
    if len(set(sheet.column("audio"))) > 1 and _file_offset(sheet) is None:
        sheet.warnings.append(
            "the times are taken to start anew in each file, but Raven's run on through a sequence "
            "of files. If they do here, export the table again with the measurement File Offset."
        )


def _words(sheet: Sheet, name: str) -> tuple[str, ...]:
    return words(sheet.headings.get(name, ""))
