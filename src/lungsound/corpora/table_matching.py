"""Finds the patient of an audio file by the id in its name or folders."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lungsound.corpora.cells import folded

_TOKEN = re.compile(r"\d+|[^\W\d_]+")
# A bare number right after other letters is a site, visit or channel: L1, visit2, ch3.
_BEFORE_AN_ID = {"p", "pt", "pat", "patient", "s", "sub", "subj", "subject", "id", "case", "no"}
_DISTINCTIVE_DIGITS = 3


class _Sighting(NamedTuple):
    patient: str
    is_exact: bool  # spelt as in the table, and no part of a longer word
    suffices: bool  # or it could as well be a running number or a date's part


def id_key(text: str) -> tuple[str, ...]:
    """Equal for ids that differ only in case, separators and leading zeros."""
    return tuple(_plain(token) for token in _TOKEN.findall(folded(text))) or (text,)


class Matcher:
    def __init__(self, patients: Iterable[str], pattern: str | None) -> None:
        self._patients = {id_key(patient): patient for patient in patients}
        self._lengths = sorted({len(key) for key in self._patients}, reverse=True)
        self._pattern = re.compile(pattern, re.IGNORECASE) if pattern else None

    def patients_of(self, name: str) -> list[str]:
        """For a file's path within the audio folder. More than one means that it is ambiguous."""
        if self._pattern:
            found = self._pattern.search(name)
            patient = self._patients.get(id_key(found[1])) if found and found[1] else None
            return [patient] if patient else []
        parts = folded(name).rsplit(".", 1)[0].split("/")
        seen = [sighting for part in parts for sighting in self._sightings(part)]
        if not any(sighting.suffices for sighting in seen):
            return []
        # Ids come first in names, so a later number is a rival only if it fits as well.
        first = seen[0]
        rivals = [s for s in seen if not first.suffices or s.is_exact >= first.is_exact]
        return list(dict.fromkeys(sighting.patient for sighting in rivals))

    def _sightings(self, part: str) -> Iterator[_Sighting]:
        tokens, taken = list(_TOKEN.finditer(part)), 0
        key = tuple(_plain(token[0]) for token in tokens)
        for index, token in enumerate(tokens):
            spans = (key[index : index + length] for length in self._lengths)
            own = next((span for span in spans if span in self._patients), None)
            if own is None or index < taken:
                continue
            taken, patient = index + len(own), self._patients[own]
            is_glued = index > 0 and tokens[index - 1].end() == token.start()
            spelt_alike = part[token.start() : tokens[taken - 1].end()] == folded(patient)
            if not patient.isdigit():
                yield _Sighting(patient, spelt_alike, suffices=True)
            elif spelt_alike and len(patient) >= _DISTINCTIVE_DIGITS:
                yield _Sighting(patient, not is_glued, suffices=True)
            elif not is_glued or key[index - 1] in _BEFORE_AN_ID:
                is_first_number = not any(word.isdigit() for word in key[:index])
                yield _Sighting(patient, spelt_alike and not is_glued, is_first_number)


def _plain(token: str) -> str:
    return token.lstrip("0") or "0"
