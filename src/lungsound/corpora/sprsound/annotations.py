"""Parses SPRSound's annotation files."""

import json
from pathlib import Path
from typing import Any

from lungsound.core.errors import InputError, raise_if_any
from lungsound.corpora.sheets import cells
from lungsound.corpora.sheets.sheet import Row, Sheet, warnings_of
from lungsound.corpora.sheets.text import decode
from lungsound.corpora.sprsound.tasks import EVENT_TYPES, RECORD_TYPES

_REMEDY = "Mend the file. Its times are in milliseconds."


def read_record(path: Path) -> str:
    content = _content(path)
    # The makers' README spells the key in the second way.
    kind = content.get("recordannotation", content.get("recordingannotation"))
    try:
        return cells.parse_choice(_text(kind), "record_annotation", RECORD_TYPES)
    except ValueError as fault:
        raise InputError(f"{path}: {fault}.") from None


def read_events(path: Path) -> list[tuple[float, float, str]]:
    """Start and end in seconds, and the type as it is spelt, in the file's order."""
    listing = _content(path).get("eventannotation")
    if not isinstance(listing, list):
        raise InputError(f"{path} has no list event_annotation.")
    events, faults = [], []
    for number, event in enumerate(listing, 1):
        try:
            if not isinstance(event, dict):
                raise ValueError("it must hold start, end and type")
            start, end = (
                cells.parse_seconds(_text(event.get(n)), n, "ms") for n in ("start", "end")
            )
            events.append((start, end, _text(event.get("type"))))
        except ValueError as fault:
            faults.append(f"{path}, event {number}: {fault}.")
    raise_if_any(faults, _REMEDY)
    return events


def checked_events(
    path: Path, duration: float, warnings: list[str]
) -> list[tuple[float, float, str, str]]:
    """With the corpus's own types and their places, in order of time. A repeat counts once."""
    sheet = Sheet(f"{path}, event")
    events: dict[tuple[float, float], tuple[str, str]] = {}
    for number, (start, end, spelt) in enumerate(read_events(path), 1):
        with sheet.blaming(Row(number, {}, [])):
            kind = cells.parse_choice(spelt, "type", EVENT_TYPES)
            cells.check_span(start, end, duration)
            if events.setdefault((start, end), (kind, sheet.place_of(number)))[0] != kind:
                raise ValueError("it contradicts an earlier event with the same times")
    raise_if_any(sheet.faults(), _REMEDY)
    warnings += warnings_of([sheet])
    return [(*span, *said) for span, said in sorted(events.items())]


def _content(path: Path) -> dict[str, Any]:
    def by_plain_key(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        plain: dict[str, Any] = {}
        for key, value in pairs:
            if plain.setdefault(cells.letters(key), value) != value:
                raise ValueError(f"{key[:40]} is given twice")
        return plain

    try:
        content = json.loads(decode(path).content, object_pairs_hook=by_plain_key)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Mend or restore it.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold one object, with record_annotation and its events.")
    return content


def _text(value: Any) -> str:
    return "" if value is None else str(value).strip()
