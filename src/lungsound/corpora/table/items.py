"""Turns the rows of a study into items: one for each file, channel and cycle."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from lungsound.audio.decoding import Header
from lungsound.core.errors import InputError
from lungsound.core.items import ITEM_COLUMNS, MEASURED_COLUMNS, SPLIT_COLUMNS
from lungsound.core.names import folded, natural_order
from lungsound.corpora.table.audio import AudioFolder
from lungsound.corpora.table.rows import MIXED, Entry
from lungsound.tables.cells import check_span
from lungsound.tables.sheet import span_of

MAX_ITEMS = 2_000_000
CARRIED = ("patient", "label", "device", "split", "fold", "age", "sex", "bmi")
_CHANNEL_IN_NAME = re.compile(r"(?<![a-z])(?:ch|chan|channel|mic|sensor)[ _-]?(\d{1,4})(?!\d)")


class Place(NamedTuple):
    recording: str
    within_file: int  # the channel of a file with several; 0 for a mono file or a mix
    start: float
    end: float


class Item(NamedTuple):
    place: Place
    channel: int | None
    is_timed: bool
    values: dict[str, Any]
    entry: Entry


def channel_in_name(path: Path) -> int | None:
    found = _CHANNEL_IN_NAME.search(path.stem.lower())
    return int(found[1]) if found else None


class ItemBuilder:
    def __init__(self, folder: AudioFolder, entries: list[Entry]) -> None:
        self._folder = folder
        self.items: list[Item] = []
        self.audio: dict[str, Path] = {}  # by recording
        self.places: dict[str, str] = {}  # by item, once `table` has named them
        self._first_channel = 0 if any(e.values.get("channel") == 0 for e in entries) else 1
        self._names_count_from_0 = False

    def add(self, entry: Entry, files: Sequence[Path], patients: Mapping[Path, str]) -> None:
        """`patients` are those of files whose rows name none."""
        for file in files:
            with entry.sheet.blaming(entry.row):
                self.items += self._items(entry, file, patients)
        if not files:  # its times may be faulty too
            with entry.sheet.blaming(entry.row):
                span_of(entry.row, entry.sheet, rate=1)
        if len(self.items) > MAX_ITEMS:
            raise InputError(f"the table gives over {MAX_ITEMS:,} items, the limit.")

    def table(self, items: Sequence[Item]) -> pd.DataFrame:
        """In order of recording and time, so that the order of the study's rows does not matter."""
        order = {recording: natural_order(recording) for recording in self.audio}
        sheets = dict.fromkeys(item.entry.sheet for item in items)
        names = {sheet: _free_names(sheet.other_headings) for sheet in sheets}
        counts: Counter[tuple[str, int]] = Counter()
        rows = []
        for item in sorted(items, key=lambda item: (order[item.place.recording], *item.place[1:])):
            (recording, within_file, start, end), channel = item.place, item.channel
            counts[recording, within_file] += 1
            name = recording + (f":ch{within_file:02d}" if within_file else "")
            if item.is_timed or counts[recording, within_file] > 1:
                name += f":{counts[recording, within_file]:02d}"
            if channel is not None and not within_file and "channel" not in item.values:
                channel += self._names_count_from_0
            self.places[name] = f"{item.entry.sheet.place} {item.entry.row.number}"
            rows.append(
                {
                    "item": name,
                    "recording": recording,
                    "channel": channel,
                    "start": start,
                    "end": end,
                }
                | {column: item.values.get(column) for column in CARRIED}
                | dict(zip(names[item.entry.sheet], item.entry.row.others, strict=True))
            )
        others = dict.fromkeys(name for headings in names.values() for name in headings)
        table = pd.DataFrame(rows, columns=[*ITEM_COLUMNS, "split", "fold", *others])
        return table.astype({"channel": "Int64", "fold": "Int64", "age": float, "bmi": float})

    def warnings(self) -> list[str]:
        if self._first_channel == 0 or self._names_count_from_0:
            return ["the study counts channels from 0; all outputs count them from 1."]
        return []

    def _items(self, entry: Entry, path: Path, patients: Mapping[Path, str]) -> Iterator[Item]:
        recording, header = self._recording(path), self._folder.header_of(path)
        span = span_of(entry.row, entry.sheet, header.rate)
        if not entry.is_sound:  # further faults would be false ones
            return
        start, end = span or (0.0, header.end)
        check_span(start, end, header.seconds)
        values = (
            entry.values
            if "patient" in entry.values
            else entry.values | {"patient": patients[path]}
        )
        for channel in self._channels(entry, path, header):
            place = Place(recording, (channel or 0) * (header.channels > 1), start, end)
            yield Item(place, channel, span is not None, values, entry)

    def _recording(self, path: Path) -> str:
        name = self._folder.name_of(path)
        recording = name.removesuffix(path.suffix)
        if (other := self.audio.setdefault(recording, path)) != path:
            raise ValueError(f"{name} and {other.name} may be one recording. Remove or rename one")
        return recording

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
            entry.faulty.add("channel")
            raise ValueError(
                f"channel is {given}, but {path.name} has {header.channels}, "
                f"counted from {self._first_channel}"
            )
        return [channel]


def _free_names(headings: list[str]) -> list[str]:
    """The table's other columns, under plain names that none of ours has."""
    names = [*ITEM_COLUMNS, *SPLIT_COLUMNS, *MEASURED_COLUMNS]
    for heading in headings:
        name = re.sub(r"[\W_]+", "_", folded(heading)).strip("_") or "column"
        while name in names:
            name += "_2"
        names.append(name)
    return names[len(names) - len(headings) :]
