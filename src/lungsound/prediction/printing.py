"""Writes labels to standard output as they come, a recording at a time."""

import json
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.core.errors import printable
from lungsound.core.tables import as_csv
from lungsound.prediction.labeller import Labelled
from lungsound.prediction.recordings import short_names
from lungsound.prediction.windows import merged

UNLABELLED, NO_EVENT = "(no label)", "(no event)"


class Printer:
    """`no_rows` has the columns. With `events`, neighbouring windows of one label are one row."""

    def __init__(self, no_rows: pd.DataFrame, files: Sequence[Path], events: bool) -> None:
        self._no_rows, self._files, self._events = no_rows, files, events

    def open(self) -> None:
        pass

    def add(self, results: Sequence[Labelled]) -> None:
        raise NotImplementedError

    def close(self) -> None:
        pass

    def _rows(self, result: Labelled) -> pd.DataFrame:
        return result.events if self._events else result.rows


class CsvPrinter(Printer):
    def open(self) -> None:
        print(as_csv(self._no_rows), end="")

    def add(self, results: Sequence[Labelled]) -> None:
        for result in results:
            print(as_csv(self._rows(result), header=False), end="")


class JsonPrinter(Printer):
    """One list, with an object on each line."""

    def open(self) -> None:
        print("[", end="")
        self._separator = "\n"

    def add(self, results: Sequence[Labelled]) -> None:
        for rows in map(self._rows, results):
            for line in json_lines(rows):
                print(self._separator, line, sep="", end="")
                self._separator = ",\n"

    def close(self) -> None:
        print("\n]")


class AudacityPrinter(Printer):
    def add(self, results: Sequence[Labelled]) -> None:
        print(audacity_labels(results), end="")


class TablePrinter(Printer):
    """Events, with names that leave out the folder that all files share."""

    def open(self) -> None:
        self._names = {
            printable(str(file)): name for file, name in short_names(self._files).items()
        }
        labels = [name.removeprefix("p_") for name in self._no_rows if name.startswith("p_")]
        self._file_width = max(map(len, ["file", *self._names.values()]))
        self._label_width = max(map(len, [UNLABELLED, *labels]))
        self._has_heading, self._has_reasons = False, "reason" in self._no_rows

    def add(self, results: Sequence[Labelled]) -> None:
        for event in (event for result in results for event in listing(result)):
            if not self._has_heading:
                self._has_heading = True
                self._line("file", "channel", "start", "end", "predicted", "probability", "reason")
            times = (f"{event[name]:.2f}" for name in ("start", "end"))
            channel = "mix" if pd.isna(event["channel"]) else str(event["channel"])
            self._line(self._names[event["file"]], channel, *times, *in_words(event))

    def _line(self, *cells: str) -> None:
        file, channel, start, end, label, probability, reason = map(printable, cells)
        place = f"{file:<{self._file_width}}  {channel:>7}  {start:>8}  {end:>8}"
        answer = f"{label:<{self._label_width}}  {probability:>11}  {reason * self._has_reasons}"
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
    """Its events, for people. A detector's are joined by its stretches with no label, and a
    channel in which it finds none still gets a line.
    """
    events, rows = result.events.to_dict("records"), result.rows
    if not result.has_frames:
        return events
    stretches = merged(rows)
    if not events and rows["predicted"].notna().any():
        return stretches.assign(predicted=stretches["predicted"].mask(pd.notna, NO_EVENT)).to_dict(
            "records"
        )
    gaps = stretches[stretches["predicted"].isna()].to_dict("records")
    return sorted([*events, *gaps], key=lambda event: event["start"])


def in_words(event: dict[Hashable, Any]) -> tuple[str, str, str]:
    """Its label, that label's probability, and the reason for none."""
    if pd.isna(label := event["predicted"]):
        return UNLABELLED, "", event.get("reason", "")
    return str(label), f"{event[key]:.2f}" if (key := f"p_{label}") in event else "", ""


def audacity_labels(results: Sequence[Labelled]) -> str:
    """One recording's events, for File > Import > Labels."""
    return "".join(
        f"{event.start:.6f}\t{event.end:.6f}\t{printable(event.predicted)}"
        + (f" (channel {event.channel})\n" if len(results) > 1 else "\n")
        for result in results
        for event in result.events.dropna(subset="predicted").itertuples()
    )
