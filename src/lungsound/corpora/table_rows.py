"""The columns of a user's table, and the values of each of its rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lungsound.corpora import cells, headings
from lungsound.corpora.folders import AUDIO_SUFFIXES
from lungsound.corpora.rows import Layout, Row, Sheet, read_sheet
from lungsound.corpora.table_matching import id_key
from lungsound.corpora.workbook import UNCALCULATED
from lungsound.errors import InputError
from lungsound.params.data import DataParams
from lungsound.params.rules import parse_rule

NO_LABEL = "NA"
MIXED = "mix"

SPELLINGS = {
    "audio": (
        "audiofile", "audiofilename", "audiopath", "file", "filename", "filepath", "path", "wav",
        "wavfile", "wavpath", "sound", "soundfile", "recordingfile", "wavname",
        "audioname", "recording", "recordingid", "record",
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
_ROLES = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("validation", "valid", "val", "dev"), "validation"),
    **dict.fromkeys(("test", "testing"), "test"),
}
_SPREADSHEET_ERROR = re.compile(r"#(VALUE!|REF!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|#+)")


@dataclass(frozen=True)
class Entry:
    row: Row
    values: dict[str, Any]  # those that are given and sound; a faulty one is blamed on the sheet


def read_entries(path: Path, params: DataParams) -> tuple[Sheet, list[Entry]]:
    sheet = read_sheet(
        path, Layout(SPELLINGS, ("patient", "label"), _chosen(params)), params.encoding
    )
    if not sheet.rows and not sheet.faults():
        raise InputError(f"{path} has no rows under its header.")
    filled = {
        name
        for name in sheet.headings
        if any(not cells.is_missing(row.cells[name]) for row in sheet.rows)
    }
    needed = {"patient", "label"} | filled & {"audio", "split" if "split" in filled else "fold"}
    keeps_unlabelled = cells.folded(NO_LABEL) in map(cells.folded, params.drop)
    # "None" and "-" are labels to a user who names them.
    named = [params.normal or "", *(v for rule in params.merge for v in parse_rule(rule).values)]
    no_labels = cells.MISSING - {name.lower() for name in named if name}
    entries = [_entry(row, sheet, needed, no_labels, keeps_unlabelled) for row in sheet.rows]
    for name in ("patient", "label", "device"):
        _unify_spellings(entries, name)
    _blame_lookalike_patients(entries, sheet)

    _refuse_overlooked_columns(path, sheet, {*sheet.headings, *_chosen(params)})
    for name in ("patient", "label") if "audio" in filled else ():
        if cells.letters(heading := sheet.headings[name]) in headings.VAGUE and name not in _chosen(
            params
        ):
            sheet.warnings.append(
                f"the column {heading!r} was taken for the {name}. If it is something else, the "
                f"scores are void; say which it is, as in data.columns: ['{name} = {heading}']."
            )
    if filled >= {"split", "fold"}:
        sheet.warnings.append(
            "the table has both split and fold, and the official protocol follows split. "
            "To follow fold, set data.columns to ['split =']."
        )
    return sheet, entries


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


def _entry(
    row: Row, sheet: Sheet, needed: set[str], no_labels: set[str], keeps_unlabelled: bool
) -> Entry:
    values: dict[str, Any] = {}
    for name, parse in _PARSERS.items():
        text = row.cells[name]
        if name == "duration" and not _lacks_end(row):
            continue
        with sheet.blaming(row):
            if text == UNCALCULATED:
                raise ValueError(f"{name} is a formula with no value. Open and save the file")
            if _SPREADSHEET_ERROR.fullmatch(text):
                raise ValueError(f"{name} is the spreadsheet's error {text}")
            if name == "label" and text.lower() in no_labels:
                if not keeps_unlabelled:
                    raise ValueError(_unlabelled(text))
                values[name] = NO_LABEL
            elif name == "label" or not cells.is_missing(text):
                if (value := parse(text, name, sheet.units[name])) is not None:
                    values[name] = value
            elif name in needed:
                raise ValueError(f"no {name}")
    if "duration" in values and "start" in values:
        values["end"] = round(values["start"] + values.pop("duration"), 6)
    has_start, has_end = (not cells.is_missing(row.cells[name]) for name in ("start", "end"))
    if has_start != (has_end or (has_start and not cells.is_missing(row.cells["duration"]))):
        sheet.blame(row.number, f"no {'end' if has_start else 'start'}. Give both times or neither")
    return Entry(row, values)


def _unlabelled(text: str) -> str:
    meant = f" If {text!r} is one, name it in data.normal or data.merge" if text else ""
    return f"no label. Fill it in, or set data.drop to [{NO_LABEL}].{meant}"


def _lacks_end(row: Row) -> bool:
    return cells.is_missing(row.cells["end"]) and not cells.is_missing(row.cells["start"])


def _name(text: str, name: str, _: str) -> str:
    if re.fullmatch(r"\d[.,]\d+e\+\d+", text, re.IGNORECASE):
        raise ValueError(f"{name} is {text}, a long number that a spreadsheet has cut short")
    return re.sub(r"^(\d+)[.,]0$", r"\1", " ".join(text.split()))


def _channel(text: str, name: str, _: str) -> int | str | None:
    if text.lower() in ("all", MIXED):
        return MIXED if text.lower() == MIXED else None
    return cells.parse_whole_number(text, name)


def _role(text: str, name: str, _: str) -> str:
    if role := _ROLES.get(cells.letters(text).removesuffix("set")):
        return role
    raise ValueError(f"{name} is {text[:40]!r}, which is not train, validation or test")


def _within(low: float, high: float, units: dict[str, float]) -> Callable[[str, str, str], float]:
    def parse(text: str, name: str, unit: str) -> float:
        if not low <= (value := cells.parse_quantity(text, name, units, unit)) <= high:
            raise ValueError(
                f"{name} is {text}, not {low:g} to {high:g}. Leave it empty if unknown"
            )
        return value

    return parse


# Each takes the cell, the column's name and the unit in its heading.
_PARSERS: dict[str, Callable[[str, str, str], Any]] = {
    "audio": lambda text, *_: text,
    **dict.fromkeys(("patient", "label", "device"), _name),
    **dict.fromkeys(("start", "end", "duration"), cells.parse_seconds),
    "channel": _channel,
    "split": _role,
    "fold": lambda text, name, _: cells.parse_whole_number(text, name),
    "age": _within(0, 130, cells.YEARS_IN),
    "sex": lambda text, *_: cells.parse_sex(text),
    "bmi": _within(5, 200, {}),
}


def _unify_spellings(entries: list[Entry], name: str) -> None:
    """`Fine_Crackle` and `fine crackle.` are one name, spelt as it is most often."""
    having = [entry.values for entry in entries if name in entry.values]
    counts = Counter(values[name] for values in having)
    rarest_first = sorted(counts, key=lambda spelling: (counts[spelling], spelling))
    keys = {spelling: cells.folded(spelling.replace("_", " ")).rstrip(".") for spelling in counts}
    usual = {keys[spelling]: spelling for spelling in rarest_first}
    for values in having:
        values[name] = usual[keys[values[name]]]


def _blame_lookalike_patients(entries: list[Entry], sheet: Sheet) -> None:
    """Taking one patient for two would put them on both sides of a split."""
    firsts: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
    for entry in entries:
        if patient := entry.values.get("patient"):
            firsts[id_key(patient)].setdefault(patient, entry.row.number)
    for alike in (alike for alike in firsts.values() if len(alike) > 1):
        cause = f"{' and '.join(map(repr, alike))} may be one patient. Spell them alike, or apart"
        for number in alike.values():
            sheet.blame(number, cause)
