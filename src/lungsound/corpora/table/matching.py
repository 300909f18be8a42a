"""Finds the patient of an audio file by the id in its name or folders."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lungsound.core.names import folded
from lungsound.corpora.lookalikes import BEFORE_AN_ID

_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_BEFORE_NO_ID = {"visit", "site", "session", "day", "take", "trial", "ch", "channel", "position"}
_DISTINCTIVE_DIGITS = 3


class _Sighting(NamedTuple):
    patient: str
    is_distinctive: bool  # no site or running number would be spelt so
    suffices: bool  # or it could as well be a file's number, under an id that is not in the table


def id_key(text: str) -> tuple[str, ...]:
    """Equal for ids that differ only in case, separators and leading zeros."""
    return tuple(_plain(token) for token in _TOKEN.findall(folded(text))) or (text,)


class Matcher:
    def __init__(self, patients: Iterable[str], pattern: str | None) -> None:
        self._patients = {id_key(patient): patient for patient in patients}
        self._lengths = sorted({len(key) for key in self._patients}, reverse=True)
        self._pattern = re.compile(pattern, re.IGNORECASE) if pattern else None
        # A pattern may take the number alone, where all ids have the same letters before theirs.
        prefixes = {key[:-1] for key in self._patients}
        self._prefix = prefixes.pop() if len(prefixes) == 1 else ()

    def captured(self, name: str) -> str | None:
        found = self._pattern.search(name) if self._pattern else None
        return found[1] if found else None

    def patients_of(self, name: str) -> list[str]:
        """For a file's path within the audio folder. More than one means that it is ambiguous."""
        if self._pattern:
            key = id_key(self.captured(name) or "")
            patient = self._patients.get(key) or self._patients.get(self._prefix + key)
            return [patient] if patient else []
        seen = list(self._sightings(folded(name).rsplit(".", 1)[0]))
        if not any(sighting.suffices for sighting in seen):
            return []
        # Ids come first in names, so a distinctive one there outranks a later short number.
        if seen[0].suffices and seen[0].is_distinctive:
            seen = [sighting for sighting in seen if sighting.is_distinctive]
        return list(dict.fromkeys(sighting.patient for sighting in seen))

    def _sightings(self, name: str) -> Iterator[_Sighting]:
        tokens, taken, numbers = list(_TOKEN.finditer(name)), 0, 0
        key = tuple(_plain(token[0]) for token in tokens)
        for index, token in enumerate(tokens):
            could_be_an_id = token[0].isdigit() and _could_be_an_id(name[: token.start()])
            numbers += could_be_an_id
            spans = (key[index : index + length] for length in self._lengths)
            own = next((span for span in spans if span in self._patients), None)
            if own is None or index < taken:
                continue
            spelt = name[token.start() : tokens[index + len(own) - 1].end()]
            if "/" in spelt:
                continue
            taken, patient = index + len(own), self._patients[own]
            if not patient.isdigit() or (spelt == patient and len(spelt) >= _DISTINCTIVE_DIGITS):
                yield _Sighting(patient, is_distinctive=True, suffices=True)
            elif could_be_an_id:
                is_padded = spelt == patient and spelt.startswith("0")
                yield _Sighting(patient, is_distinctive=is_padded, suffices=numbers == 1)


def _could_be_an_id(before: str) -> bool:
    """Of a number, by the word before it. Right after most letters it is a site or visit: L1."""
    if not (last := re.search(r"([^\W\d_]+)([ _.-]*)$", before)):
        return True
    return last[1] not in _BEFORE_NO_ID if last[2] else last[1] in BEFORE_AN_ID


def _plain(token: str) -> str:
    return token.lstrip("0") or "0"
