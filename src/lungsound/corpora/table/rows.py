"""The values in each row of a study, its times aside."""

import json
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from lungsound.core.names import folded, letters, words
from lungsound.core.vocabulary import NORMAL
from lungsound.corpora.params import DataParams, parse_clause
from lungsound.corpora.table.columns import is_filled
from lungsound.tables import cells
from lungsound.tables.patient_ids import near_key
from lungsound.tables.sheet import Row, Sheet, span_of
from lungsound.tables.workbook import value_in

NO_LABEL = "NA"
MIXED = "mix"
TRAITS = ("age", "sex", "bmi")

_ROLES = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("validation", "valid", "val", "dev"), "validation"),
    **dict.fromkeys(("test", "testing"), "test"),
}


@dataclass(eq=False)
class Entry:
    sheet: Sheet
    row: Row
    values: dict[str, Any]  # those that are given and sound
    faulty: set[str]  # the columns whose values are blamed on the sheet
    is_dropped: bool = False  # by data.drop, so that its faults do not count

    @property
    def is_sound(self) -> bool:
        return not self.sheet.is_blamed(self.row)

    def blame(self, cause: str) -> None:
        self.sheet.blame(self.row.number, cause)


def read_entries(sheets: Sequence[Sheet], params: DataParams, detects: bool) -> list[Entry]:
    entries, label = [], _label_parser(params)
    for sheet in sheets:
        if detects and is_filled(sheet, "start") and is_filled(sheet, "audio"):
            _fill_in_normal(sheet, params.normal or _normal_among(sheets))
        side = "split" if is_filled(sheet, "split") else "fold"
        needed = {"patient"} & {*sheet.headings} | {
            n for n in ("audio", side) if is_filled(sheet, n)
        }
        entries += [_entry(row, sheet, needed, label) for row in sheet.rows]
    for name in ("patient", "label", "device"):
        _unify_spellings(entries, name)
    dropped = set(map(folded, params.drop))
    for entry in entries:
        entry.is_dropped = folded(entry.values.get("label", "")) in dropped
    _blame_lookalike_patients(entries)
    return entries


def _fill_in_normal(sheet: Sheet, normal: str) -> None:
    """In a table of events, a row with a file and no event says that the file has none."""
    for row in sheet.rows:
        # Where `predict` has not judged a file, such a row gives a reason.
        reasons = [
            cell
            for heading, cell in zip(sheet.other_headings, row.others, strict=True)
            if heading == "reason"
        ]
        if not any(
            [*reasons, *(row.cells[name] for name in ("start", "end", "duration", "label"))]
        ):
            row.cells["label"] = normal
            sheet.note(row.number, "it has a file and no event, so that file counts as normal")


def _normal_among(sheets: Sequence[Sheet]) -> str:
    labels = {folded(label) for sheet in sheets for label in sheet.column("label")}
    return "healthy" if "healthy" in labels else NORMAL


def _entry(row: Row, sheet: Sheet, needed: set[str], label: Callable[[str], str]) -> Entry:
    values: dict[str, Any] = {}
    faulty = set()
    for name, parse in _PARSERS.items():
        try:
            if not cells.is_missing(text := value_in(row.cells[name], name)):
                values[name] = parse(text, name)
            elif name in needed:
                raise ValueError(f"no {name}")
        except ValueError as fault:
            sheet.blame(row.number, str(fault))
            faulty.add(name)
    for name in TRAITS:
        if not cells.is_missing(text := row.cells[name]):
            with sheet.blanking(row, name):
                values[name] = cells.parse_trait(
                    value_in(text, name), name, _unit(row, sheet, name)
                )
    with sheet.blaming(row):
        if row.cells["label"] or not _is_stray(row, sheet):
            values["label"] = label(value_in(row.cells["label"], "label"))
    return Entry(sheet, row, {k: v for k, v in values.items() if v is not None}, faulty)


def _unit(row: Row, sheet: Sheet, name: str) -> str:
    """Its heading's, or that in a column of its own, such as `age unit`."""
    for heading, cell in zip(sheet.other_headings, row.others, strict=True):
        if cell and sorted(words(heading.rstrip("sS"))) == [name, "unit"]:
            return folded(cell)
    return sheet.units[name]


def _is_stray(row: Row, sheet: Sheet) -> bool:
    """Such a mark seldom has a label, and needs none."""
    with suppress(ValueError):
        try:
            if span := span_of(row, sheet):
                cells.check_span(*span, math.inf)
        except cells.Stray:
            return True
    return False


def _label_parser(params: DataParams) -> Callable[[str], str]:
    # "None" and "-" are labels to a user who names them.
    merged = [value for rule in params.merge for value in parse_clause(rule).values]
    dropped = [name for name in params.drop if name.upper() != NO_LABEL]
    no_labels = cells.MISSING - {n.lower() for n in (params.normal, *merged, *dropped) if n}

    def parse(text: str) -> str:
        if text.startswith('{"choices"'):  # several of Label Studio's
            return "+".join(sorted(map(json.loads, re.findall(r'"(?:[^"\\]|\\.)*"', text)[1:])))
        if text.lower() not in no_labels:
            return _name(text, "label")
        if len(dropped) < len(params.drop):
            return NO_LABEL
        meant = f" If {text!r} is one, name it in data.normal or data.merge." if text else ""
        raise ValueError(
            f"no label.{meant} Rows with none are left out if data.drop has {NO_LABEL}"
        )

    return parse


def _name(text: str, name: str) -> str:
    if re.fullmatch(r"\d[.,]\d+e\+\d+", text, re.IGNORECASE):
        raise ValueError(f"{name} is {text}, a long number that a spreadsheet has cut short")
    return re.sub(r"^(\d+)[.,]0$", r"\1", " ".join(unicodedata.normalize("NFC", text).split()))


def _channel(text: str, name: str) -> int | str | None:
    if text.lower() in ("all", MIXED):
        return MIXED if text.lower() == MIXED else None
    return cells.parse_whole_number(text, name)


def _role(text: str, name: str) -> str:
    if role := _ROLES.get(letters(text).removesuffix("set")):
        return role
    raise ValueError(f"{name} is {text[:40]!r}, which is not train, validation or test")


# Each takes the cell and the column's name. A row cannot do without these values.
_PARSERS: dict[str, Callable[[str, str], Any]] = {
    "audio": lambda text, _: text,
    **dict.fromkeys(("patient", "device"), _name),
    "channel": _channel,
    "split": _role,
    "fold": cells.parse_whole_number,
}


def _unify_spellings(entries: list[Entry], name: str) -> None:
    """`Fine_Crackle` and `fine crackle.` are one name, spelt as most often, or most plainly.

    Of patients' ids, only the case may differ.
    """
    having = [entry.values for entry in entries if name in entry.values]
    counts = Counter(values[name] for values in having)
    rarest_first = sorted(counts, key=lambda text: (counts[text], -len(text.encode()), text))
    keys = {
        spelling: spelling.lower()
        if name == "patient"
        else folded(spelling.replace("_", " ")).rstrip(".")
        for spelling in counts
    }
    usual = {keys[spelling]: spelling for spelling in rarest_first}
    for values in having:
        values[name] = usual[keys[values[name]]]


def _blame_lookalike_patients(entries: list[Entry]) -> None:
    """Taking one patient for two would put them on both sides of a split."""
    by_patient: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if "patient" in entry.values and not entry.is_dropped:
            by_patient[entry.values["patient"]].append(entry)
    spellings = defaultdict(list)
    for patient in by_patient:
        spellings[near_key(patient)].append(patient)
    for alike in (alike for alike in spellings.values() if len(alike) > 1):
        cause = f"{' and '.join(map(repr, alike))} may be one patient. Spell them alike, or apart"
        for entry in (entry for patient in alike for entry in by_patient[patient]):
            entry.blame(cause)
