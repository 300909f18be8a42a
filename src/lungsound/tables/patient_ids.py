"""Finds which of a table's patients an audio file is of, by the id in its name or folders."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from lungsound.core.names import id_key, is_sign, runs
from lungsound.tables.lookalikes import BEFORE_AN_ID
from lungsound.tables.patterns import ids_by_pattern

_BEFORE_NO_ID = {"visit", "site", "session", "day", "take", "trial", "ch", "channel", "position"}
_DISTINCTIVE_DIGITS = 3
_SPACERS = (" ", "_", "-")
Key = tuple[str, ...]


class _Sighting(NamedTuple):
    patients: list[str]
    is_distinctive: bool  # no site or running number would be spelt so
    suffices: bool  # or it could as well be a file's number, under an id that is not in the table


def near_key(text: str) -> Key:
    """Equal also for `P-01` and `P 1`, which may well be one patient. A+ and A- are two."""
    return tuple(token for _, token in _tokens(runs(id_key(text))))


def patients_in_names(
    patients: Iterable[str], names: Mapping[Path, str], pattern: str | None, key: str
) -> dict[Path, list[str]]:
    """For each file, by its path within the audio folder. More than one is ambiguous."""
    known: dict[Key, list[str]] = defaultdict(list)
    for patient in {id_key(patient): patient for patient in patients}.values():
        known[near_key(patient)].append(patient)
    if not pattern:
        lengths = sorted(set(map(len, known)), reverse=True)
        return {file: _sighted(name, known, lengths) for file, name in names.items()}
    # A pattern may take the number alone, where all ids have the same letters before theirs.
    prefixes = {near[:-1] for near in known}
    prefix = prefixes.pop() if len(prefixes) == 1 else ()
    found = {file: list[str]() for file in names}
    for file, text in ids_by_pattern(pattern, names, key).items():
        near = known.get(near_key(text)) or known.get(prefix + near_key(text), [])
        found[file] = [patient for patient in near if id_key(patient) == id_key(text)] or near
    return found


def _sighted(name: str, known: Mapping[Key, list[str]], lengths: list[int]) -> list[str]:
    seen = list(_sightings(name.rsplit(".", 1)[0], known, lengths))
    if not any(sighting.suffices for sighting in seen):
        return []
    # Ids come first in names, so a distinctive one there outranks a later short number.
    if seen[0].suffices and seen[0].is_distinctive:
        seen = [sighting for sighting in seen if sighting.is_distinctive]
    return list(dict.fromkeys(patient for sighting in seen for patient in sighting.patients))


def _sightings(
    name: str, known: Mapping[Key, list[str]], lengths: list[int]
) -> Iterator[_Sighting]:
    spelt, plain = runs(unicodedata.normalize("NFC", name).lower()), runs(id_key(name))
    tokens, taken, numbers = list(_tokens(plain)), 0, 0
    key = tuple(token for _, token in tokens)
    for index, (place, token) in enumerate(tokens):
        could_be_an_id = token.isdecimal() and _could_be_an_id(spelt[:place])
        numbers += could_be_an_id
        spans = (key[index : index + length] for length in lengths)
        if (span := next((span for span in spans if span in known), None)) is None or index < taken:
            continue
        taken, patients = index + len(span), known[span]
        is_exact = spelt[place] == patients[0]
        if not patients[0].isdecimal() or (is_exact and len(spelt[place]) >= _DISTINCTIVE_DIGITS):
            yield _Sighting(patients, is_distinctive=True, suffices=True)
        elif could_be_an_id:
            is_padded = is_exact and spelt[place].startswith("0")
            yield _Sighting(patients, is_distinctive=is_padded, suffices=numbers == 1)


def _tokens(parts: Key) -> Iterator[tuple[int, str]]:
    """Each with its place. A spacer counts only between two numbers, or at an end."""
    for n, part in enumerate(parts):
        around = parts[n - 1 : n + 2 : 2] if n else ()
        joins = len(around) == 2 and not any(map(is_sign, around))
        if part not in _SPACERS or not joins or all(map(str.isdecimal, around)):
            yield n, part


def _could_be_an_id(before: Key) -> bool:
    """Of a number, by the word before it. Right after most letters it is a site or visit: L1."""
    unspaced = [part for part in before if part not in (*_SPACERS, ".")]
    if not unspaced or is_sign(word := unspaced[-1]) or word.isdecimal():
        return True
    return word in BEFORE_AN_ID if word == before[-1] else word not in _BEFORE_NO_ID
