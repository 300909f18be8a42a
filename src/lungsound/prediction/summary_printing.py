"""Writes a summary to standard output, once all recordings are labelled."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from lungsound.core.errors import printable
from lungsound.core.tables import as_csv
from lungsound.inference.gate import reason_in_words
from lungsound.prediction.labeller import Answered
from lungsound.prediction.overview import Level, Overview
from lungsound.prediction.printing import UNLABELLED, audacity_line, json_lines
from lungsound.prediction.request import short_names

TEXT_COLUMNS = ("file", "patient", "visit", "site", "heard", "predicted", "reason")
_FIRST = (
    "file",
    "channel",
    "patient",
    "visit",
    "site",
    "heard",
    "predicted",
    "p_abnormal",
    "breath_rate",
)


class SummaryPrinter:
    def __init__(self, kind: str, overview: Overview, level: Level, files: Sequence[Path]) -> None:
        self._kind, self._overview, self._level, self._files = kind, overview, level, files

    def open(self) -> None:
        pass

    def add(self, answered: Answered) -> None:
        pass

    def close(self) -> None:
        table = self._overview.table(self._level)
        if self._kind == "csv":
            print(as_csv(table), end="")
        elif self._kind == "json":
            print("[", ",\n".join(json_lines(table)), "]", sep="\n")
        elif self._kind == "audacity":
            for row in table.dropna(subset="seconds").to_dict("records"):
                channel = row["channel"] if len(table) > 1 else None
                mark = (row[name] for name in ("seconds", "predicted", "reason"))
                print(audacity_line(0, *mark, channel=channel), end="")
        elif len(table):
            names = {printable(str(file)): name for file, name in short_names(self._files).items()}
            print(_aligned(in_words(answer_first(table).replace({"file": names}))))


def answer_first(table: pd.DataFrame) -> pd.DataFrame:
    return table[sorted(table, key=lambda name: name not in _FIRST)]


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """A summary's cells as people read them."""

    def cells(column: pd.Series) -> pd.Series:
        name = str(column.name)
        layout = {"seconds": "{:.1f}", "share": "{:.0%}", "abnormal": "{:.2f}", "rate": "{:.0f}"}
        blank = {"predicted": UNLABELLED, "channel": "mix"}.get(name, "")
        spelt = layout.get(name.rpartition("_")[2], "{}").format
        return column.astype(object).map(lambda value: blank if pd.isna(value) else spelt(value))

    texts = table.apply(cells).map(printable)
    if "channel" in table:  # a file that could not be read has none
        texts.loc[table["seconds"].isna(), "channel"] = ""
    if "reason" in table:
        texts["reason"] = texts["reason"].map(reason_in_words)
    return texts


def _aligned(table: pd.DataFrame) -> str:
    """A heading's first word stands above the rest, which keeps the table narrow."""
    columns = []
    for name, cells in table.items():
        heading = ["", name] if name == "p_abnormal" else printable(str(name)).rpartition("_")[::2]
        width, pad = (
            max(map(len, [*heading, *cells])),
            str.ljust if name in TEXT_COLUMNS else str.rjust,
        )
        columns.append([pad(cell, width) for cell in (*heading, *cells)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
