"""Which columns a user's table has."""

import re
from pathlib import Path

from lungsound.core.errors import InputError
from lungsound.corpora.folders import AUDIO_SUFFIXES
from lungsound.corpora.params import DataParams
from lungsound.corpora.rules import parse_rule
from lungsound.corpora.sheets import cells, headings
from lungsound.corpora.sheets.layout import Layout
from lungsound.corpora.sheets.rows import Sheet, read_sheet

SPELLINGS = {
    "audio": (
        "audiofile", "audiofilename", "audiopath", "file", "filename", "filepath", "path", "wav",
        "wavfile", "wavpath", "sound", "soundfile", "recordingfile", "wavname", "audioname",
        "recording", "recordingid", "record",
    ),
    "patient": headings.PATIENT,
    "label": (
        "class", "classlabel", "diagnosis", "disease", "condition", "category", "annotation",
        "target", "finding", "group", "type",
    ),
    "start": headings.START,
    "end": headings.END,
    "duration": (),
    "channel": ("ch", "chan", "channelno", "channelnumber", "channelid"),
    "device": ("stethoscope", "equipment", "recordingdevice", "recordingequipment", "recorder"),
    "split": ("set", "subset", "partition", "traintest", "datasplit"),
    "fold": ("foldno", "foldnumber", "foldid", "cvfold", "kfold"),
    "age": ("patientage",),
    "sex": ("gender", "patientsex"),
    "bmi": ("bodymassindex", "adultbmi"),
}  # fmt: skip


def read_columns(path: Path, params: DataParams) -> tuple[Sheet, set[str]]:
    """The table, and those of our columns in which it has any value."""
    chosen = _chosen(params)
    sheet = read_sheet(path, Layout(SPELLINGS, ("patient", "label"), chosen), params.encoding)
    if not sheet.rows and not sheet.faults():
        raise InputError(f"{path} has no rows under its header.")
    _refuse_overlooked_columns(path, sheet, {*sheet.headings, *chosen})
    filled = {
        name
        for name in sheet.headings
        if any(not cells.is_missing(row.cells[name]) for row in sheet.rows)
    }
    for name in ("patient", "label"):
        heading = sheet.headings[name]
        if "audio" in filled and name not in chosen and cells.letters(heading) in headings.VAGUE:
            sheet.warnings.append(
                f"the column {heading!r} was taken for the {name}. If it is something else, the "
                f"scores are void; say which it is, as in data.columns: ['{name} = {heading}']."
            )
    if filled >= {"split", "fold"}:
        sheet.warnings.append(
            "the table has both split and fold, and the official protocol follows split. "
            "To follow fold, set data.columns to ['split =']."
        )
    return sheet, filled


def _chosen(params: DataParams) -> dict[str, str | None]:
    chosen = {}
    for rule in map(parse_rule, params.columns):
        if rule.name.lower() not in SPELLINGS:
            raise InputError(f"data.columns names {rule.name}, but takes {', '.join(SPELLINGS)}.")
        chosen[rule.name.lower()] = rule.values[0] if rule.values else None
    return chosen


def _refuse_overlooked_columns(path: Path, sheet: Sheet, settled: set[str]) -> None:
    """Without its files or times, a row would silently label more audio than it means."""
    first = dict(zip(sheet.other_headings, sheet.rows[0].others, strict=True)) if sheet.rows else {}
    for heading, cell in first.items():
        words = set(re.findall(r"[a-z]+", heading.lower()))
        looks_like = {
            "audio": cell.lower().endswith(AUDIO_SUFFIXES),
            "start": bool(words & {"start", "begin"} and re.fullmatch(r"\d+([.,:]\d+)?", cell)),
        }
        for name in (name for name, does in looks_like.items() if does and name not in settled):
            raise InputError(
                f"{path}: the column {heading!r} looks like {name}. Rename it, or set data.columns "
                f"to ['{name} = {heading}'], or to ['{name} ='] if it is not."
            )
