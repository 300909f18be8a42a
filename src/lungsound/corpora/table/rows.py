"""The values in each row of a user's table."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lungsound.corpora.params import DataParams
from lungsound.corpora.rules import parse_rule
from lungsound.corpora.sheets import cells
from lungsound.corpora.sheets.rows import Row, Sheet
from lungsound.corpora.sheets.workbook import UNCALCULATED
from lungsound.corpora.table.columns import read_columns
from lungsound.corpora.table.matching import id_key

NO_LABEL = "NA"
MIXED = "mix"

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
    is_sound: bool


def read_entries(path: Path, params: DataParams) -> tuple[Sheet, list[Entry]]:
    sheet, filled = read_columns(path, params)
    needed = {"patient"} | filled & {"audio", "split" if "split" in filled else "fold"}
    label = _label_parser(params)
    entries = [_entry(row, sheet, needed, label) for row in sheet.rows]
    for name in ("patient", "label", "device"):
        _unify_spellings(entries, name)
    _blame_lookalike_patients(entries, sheet)
    return sheet, entries


def _entry(row: Row, sheet: Sheet, needed: set[str], label: Callable[[str], str]) -> Entry:
    values: dict[str, Any] = {}
    for name, parse in _PARSERS.items():
        with sheet.blaming(row):
            if not cells.is_missing(text := _text(row, name)):
                values[name] = parse(text, name, sheet.units[name])
            elif name in needed:
                raise ValueError(f"no {name}")
    with sheet.blaming(row):
        values["label"] = label(_text(row, "label"))
    with sheet.blaming(row):
        values |= _times(row, sheet)
    known = {name: value for name, value in values.items() if value is not None}
    return Entry(row, known, is_sound=not sheet.is_blamed(row))


def _text(row: Row, name: str) -> str:
    if (text := row.cells[name]) == UNCALCULATED:
        raise ValueError(f"{name} is a formula with no value. Open and save the file")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError(f"{name} is the spreadsheet's error {text}")
    return text


def _label_parser(params: DataParams) -> Callable[[str], str]:
    # "None" and "-" are labels to a user who names them.
    named = [params.normal, *(value for rule in params.merge for value in parse_rule(rule).values)]
    no_labels = cells.MISSING - {name.lower() for name in named if name}

    def parse(text: str) -> str:
        if text.lower() not in no_labels:
            return _name(text, "label", "")
        if NO_LABEL in map(str.upper, params.drop):
            return NO_LABEL
        meant = f" If {text!r} is one, name it in data.normal or data.merge" if text else ""
        raise ValueError(f"no label. Fill it in, or set data.drop to [{NO_LABEL}].{meant}")

    return parse


def _times(row: Row, sheet: Sheet) -> dict[str, float]:
    def seconds(name: str) -> float | None:
        text = _text(row, name)
        return (
            None if cells.is_missing(text) else cells.parse_seconds(text, name, sheet.units[name])
        )

    start, end = seconds("start"), seconds("end")
    if start is None and end is None:
        return {}
    if start is not None and end is None and (duration := seconds("duration")) is not None:
        end = round(start + duration, 6)
    if start is None or end is None:
        raise ValueError(f"no {'start' if start is None else 'end'}. Give both times or neither")
    return {"start": start, "end": end}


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
    **dict.fromkeys(("patient", "device"), _name),
    "channel": _channel,
    "split": _role,
    "fold": lambda text, name, _: cells.parse_whole_number(text, name),
    "age": _within(0, 130, cells.YEARS_IN),
    "sex": lambda text, *_: cells.parse_sex(text),
    "bmi": _within(5, 200, {}),
}


def _unify_spellings(entries: list[Entry], name: str) -> None:
    """`Fine_Crackle` and `fine crackle.` are one name, spelt as most often, or most plainly."""
    having = [entry.values for entry in entries if name in entry.values]
    counts = Counter(values[name] for values in having)
    rarest_first = sorted(counts, key=lambda text: (counts[text], -len(text.encode()), text))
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
