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
            for row in rows.astype(object).where(rows.notna(), None).to_dict("records"):
                print(self._separator, json.dumps(row, ensure_ascii=False), sep="", end="")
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
        self._has_heading = False

    def add(self, results: Sequence[Labelled]) -> None:
        for event in (event for result in results for event in listing(result)):
            if not self._has_heading:
                self._has_heading = True
                self._line("file", "channel", "start", "end", "predicted", "probability")
            times = (f"{event[name]:.2f}" for name in ("start", "end"))
            channel = "mix" if pd.isna(event["channel"]) else str(event["channel"])
            self._line(self._names[event["file"]], channel, *times, *in_words(event))

    def _line(self, *cells: str) -> None:
        file, channel, start, end, label, probability = map(printable, cells)
        place = f"{file:<{self._file_width}}  {channel:>7}  {start:>8}  {end:>8}"
        print(f"{place}  {label:<{self._label_width}}  {probability:>11}".rstrip())


PRINTERS = {
    "table": TablePrinter,
    "csv": CsvPrinter,
    "json": JsonPrinter,
    "audacity": AudacityPrinter,
}


def listing(result: Labelled) -> list[dict[Hashable, Any]]:
    """Its events, for people. A channel in which a detector finds none still gets a line."""
    if len(result.events) or result.rows.empty:
        return result.events.to_dict("records")
    first = result.rows.iloc[0][["file", "channel", "start"]].to_dict()
    label = NO_EVENT if result.rows["predicted"].notna().any() else None
    return [first | {"end": result.rows["end"].iloc[-1], "predicted": label}]


def in_words(event: dict[Hashable, Any]) -> tuple[str, str]:
    """Its label, and that label's probability."""
    if pd.isna(label := event["predicted"]):
        return UNLABELLED, ""
    return str(label), f"{event[key]:.2f}" if (key := f"p_{label}") in event else ""


def audacity_labels(results: Sequence[Labelled]) -> str:
    """One recording's events, for File > Import > Labels."""
    return "".join(
        f"{event.start:.6f}\t{event.end:.6f}\t{printable(event.predicted)}"
        + (f" (channel {event.channel})\n" if len(results) > 1 else "\n")
        for result in results
        for event in result.events.dropna(subset="predicted").itertuples()
    )
