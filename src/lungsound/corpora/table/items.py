"""Turns the rows of a user's table into items: one for each file, channel and cycle."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from lungsound.audio.header import Header, read_header
from lungsound.core.errors import InputError, listed
from lungsound.core.names import natural_order
from lungsound.corpora.sheets.cells import check_span
from lungsound.corpora.table.audio import AudioFolder
from lungsound.corpora.table.rows import MIXED, Entry

MAX_ITEMS = 2_000_000
_CHANNEL_IN_NAME = re.compile(r"(?<![a-z])(?:ch|chan|channel|mic|sensor)[ _-]?(\d{1,4})(?!\d)")
_CARRIED = ("patient", "label", "device", "split", "fold", "age", "sex", "bmi")


def channel_in_name(path: Path) -> int | None:
    found = _CHANNEL_IN_NAME.search(path.stem.lower())
    return int(found[1]) if found else None


class ItemBuilder:
    def __init__(self, folder: AudioFolder, entries: list[Entry]) -> None:
        self._folder = folder
        self.audio: dict[str, Path] = {}  # by recording
        self._headers: dict[Path, Header] = {}
        self._patients: dict[str, str] = {}
        self._items: dict[tuple[str, int, float, float], tuple[Entry, int | None]] = {}
        self._first_channel = 0 if any(e.values.get("channel") == 0 for e in entries) else 1
        self._names_count_from_0 = False
        self._repeats: set[int] = set()

    def add(self, entry: Entry, path: Path) -> None:
        recording, header = self._recording(path, entry), self._header(path)
        if not entry.is_sound:  # its file is checked, but further faults would be false ones
            return
        start, end = entry.values.get("start", 0.0), entry.values.get("end", header.end)
        check_span(start, end, header.seconds)
        for channel in self._channels(entry, path, header):
            key = (recording, (channel or 0) * (header.channels > 1), start, end)
            earlier, its_channel = self._items.setdefault(key, (entry, channel))
            if earlier is entry:
                continue
            differing = [n for n in _CARRIED if earlier.values.get(n) != entry.values.get(n)]
            if differing := differing + ["channel"] * (its_channel != channel):
                raise ValueError(
                    f"it gives the audio of row {earlier.row.number} another {differing[0]}"
                )
            self._repeats.add(entry.row.number)

    def refuse_too_many(self) -> None:
        if len(self._items) > MAX_ITEMS:
            raise InputError(f"the table gives over {MAX_ITEMS:,} items, the limit.")

    def rows(self) -> list[tuple[dict[str, Any], Entry]]:
        """In order of recording and time, so that the order of the table's rows does not matter."""
        order = {recording: natural_order(recording) for recording in self.audio}
        counts: Counter[tuple[str, int]] = Counter()
        rows = []
        for key in sorted(self._items, key=lambda key: (order[key[0]], *key[1:])):
            (recording, within_file, start, end), (entry, channel) = key, self._items[key]
            counts[key[:2]] += 1
            item = recording + (f":ch{within_file:02d}" if within_file else "")
            if "start" in entry.values or counts[key[:2]] > 1:
                item += f":{counts[key[:2]]:02d}"
            if channel is not None and not within_file and "channel" not in entry.values:
                channel += self._names_count_from_0
            place = {"item": item, "recording": recording, "channel": channel}
            known = {name: entry.values.get(name) for name in _CARRIED}
            rows.append((place | known | {"start": start, "end": end}, entry))
        return rows

    def warnings(self) -> list[str]:
        notes = []
        if self._first_channel == 0 or self._names_count_from_0:
            notes.append("the study counts channels from 0; all outputs count them from 1.")
        whole = [entry.row.number for entry, _ in self._items.values() if "end" not in entry.values]
        if 0 < len(whole) < len(self._items):
            rows = listed(sorted(set(whole)))
            notes.append(f"row {rows} has no times, unlike others, and labels its whole file.")
        if self._repeats:
            notes.append(
                f"{len(self._repeats)} row(s) repeat an earlier one and count once "
                f"(the first is row {min(self._repeats)})."
            )
        return notes

    def _recording(self, path: Path, entry: Entry) -> str:
        name = self._folder.name_of(path)
        recording = name.removesuffix(path.suffix)
        if (other := self.audio.setdefault(recording, path)) != path:
            raise ValueError(f"{name} and {other.name} may be one recording. Remove or rename one")
        if patient := entry.values.get("patient"):
            owner = self._patients.setdefault(recording, patient)
            if owner != patient:
                raise ValueError(f"{name} is of patient {patient} here, but of {owner} further up")
        return recording

    def _header(self, path: Path) -> Header:
        if path not in self._headers:
            self._headers[path] = read_header(path)
        return self._headers[path]

    def _channels(self, entry: Entry, path: Path, header: Header) -> list[int | None]:
        """Counted from 1. Of a mono file, the channel is just a name; None mixes a file's."""
        given = entry.values.get("channel")
        if given == MIXED:
            return [None]
        if given is None and header.channels > 1:
            return list(range(1, header.channels + 1))
        if given is None:
            self._names_count_from_0 |= channel_in_name(path) == 0
            return [channel_in_name(path)]
        channel = given - self._first_channel + 1
        if 1 < header.channels < channel:
            raise ValueError(
                f"channel is {given}, but {path.name} has {header.channels}, "
                f"counted from {self._first_channel}"
            )
        return [channel]
