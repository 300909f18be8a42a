"""Writes labels to standard output as they come, a recording at a time."""

import json
import math
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.core.errors import printable
from lungsound.core.tables import as_csv
from lungsound.core.vocabulary import NOT_JUDGED
from lungsound.inference.gate import reason_in_words
from lungsound.inference.windows import merged
from lungsound.prediction.labeller import Answered, Labelled, Labeller
from lungsound.prediction.request import short_names

UNLABELLED, NO_EVENT = f"({NOT_JUDGED})", "(no event)"


class Printer:
    """With `events`, neighbouring windows of one label are one row."""

    def __init__(self, labeller: Labeller, files: Sequence[Path], events: bool) -> None:
        self._labeller, self._files, self._events = labeller, files, events

    def open(self) -> None:
        pass

    def add(self, answered: Answered) -> None:
        raise NotImplementedError

    def close(self) -> None:
        pass


class CsvPrinter(Printer):
    def open(self) -> None:
        print(as_csv(self._labeller.no_rows(self._events)), end="")

    def add(self, answered: Answered) -> None:
        for table in self._labeller.tables_of(answered, self._events):
            print(as_csv(table, header=False), end="")


class JsonPrinter(Printer):
    """One list, with an object on each line."""

    def open(self) -> None:
        print("[", end="")
        self._separator = "\n"

    def add(self, answered: Answered) -> None:
        for rows in self._labeller.tables_of(answered, self._events):
            for line in json_lines(rows):
                print(self._separator, line, sep="", end="")
                self._separator = ",\n"

    def close(self) -> None:
        print("\n]")


class AudacityPrinter(Printer):
    def add(self, answered: Answered) -> None:
        print(audacity_labels(answered.channels), end="")


class TablePrinter(Printer):
    """Events, with names that leave out the folder that all files share."""

    def open(self) -> None:
        self._names = {
            printable(str(file)): name for file, name in short_names(self._files).items()
        }
        labels = [name[2:] for name in self._labeller.no_rows() if name.startswith("p_")]
        self._file_width = max(map(len, ["file", *self._names.values()]))
        self._label_width = max(map(len, [UNLABELLED, *labels]))
        self._has_heading = False

    def add(self, answered: Answered) -> None:
        events = [event for result in answered.channels for event in listing(result)]
        if answered.reason:
            events = self._labeller.tables_of(answered, True)[0].to_dict("records")
        for event in events:
            if not self._has_heading:
                self._has_heading = True
                self._line(
                    "file", "channel", "start", "end", "predicted", "probability", "reason", "pitch"
                )
            times = (f"{event[name]:.2f}" for name in ("start", "end"))
            channel = "mix" if pd.isna(event["channel"]) else str(event["channel"])
            place = ("", "", "") if answered.reason else (channel, *times)
            self._line(self._names[event["file"]], *place, *in_words(event), pitch_in_words(event))

    def _line(self, *cells: str) -> None:
        file, channel, start, end, label, probability, reason, pitch = map(printable, cells)
        place = f"{file:<{self._file_width}}  {channel:>7}  {start:>8}  {end:>8}"
        answer = f"{label:<{self._label_width}}  {probability:>11}  {pitch:>7}  {reason}"
        print(f"{place}  {answer}".rstrip())


PRINTERS = {
    "table": TablePrinter,
    "csv": CsvPrinter,
    "json": JsonPrinter,
    "audacity": AudacityPrinter,
}


def json_lines(table: pd.DataFrame) -> list[str]:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [json.dumps(row, ensure_ascii=False) for row in rows]


def listing(result: Labelled) -> list[dict[Hashable, Any]]:
    """Its events, for people. What a detector has judged and found empty gets a line too."""
    if not result.has_frames or result.events["predicted"].notna().any():
        return result.events.to_dict("records")
    runs = merged(result.rows)
    return runs.assign(predicted=runs["predicted"].mask(pd.notna, NO_EVENT)).to_dict("records")


def in_words(event: dict[Hashable, Any]) -> tuple[str, str, str]:
    """Its label, that label's probability, and the reason for none."""
    if pd.isna(label := event["predicted"]):
        return UNLABELLED, "", reason_in_words(event["reason"])
    return str(label), f"{event[key]:.2f}" if (key := f"p_{label}") in event else "", ""


def pitch_in_words(event: dict[Hashable, Any]) -> str:
    return "" if pd.isna(pitch := event.get("pitch", math.nan)) else f"{pitch:.0f} Hz"


def audacity_labels(results: Sequence[Labelled]) -> str:
    """One recording's events and what was not judged, for File > Import > Labels."""
    lines = []
    for result in results:
        marks = result.events[["start", "end", "predicted", "reason"]].to_numpy().tolist()
        if not result.summary.verdict:
            marks = [(0, result.summary.seconds, None, result.summary.reason)]
        channel = result.channel if results[1:] else None
        lines += [audacity_line(*mark, channel=channel) for mark in marks]
    return "".join(lines)


def audacity_line(start: float, end: float, label: Any, reason: Any, *, channel: int | None) -> str:
    text = f"{NOT_JUDGED}: {reason}" if pd.isna(label) else printable(label)
    return f"{start:.6f}\t{end:.6f}\t{text}" + (f" (channel {channel})\n" if channel else "\n")
