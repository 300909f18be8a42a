"""The tables of `--summary`, which grow as recordings are labelled."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError, printable
from lungsound.prediction.labeller import Labelled
from lungsound.prediction.patients import patients_of
from lungsound.prediction.summaries import Summariser, Summary

Level = Literal["recordings", "patients"]


@dataclass(frozen=True)
class Grouping:
    """What a user asks of a summary."""

    level: Level | None = None
    pattern: str | None = None
    table: Any = None

    @property
    def names_patients(self) -> bool:
        return self.pattern is not None or self.table is not None

    def checked(self, wants_events: bool, has_page: bool = False) -> Self:
        if self.level not in (None, *get_args(Level)):
            raise InputError(f"summary is {self.level!r}, but must be recordings or patients.")
        if self.level and wants_events:
            raise InputError("summary and events each say what a row is. Give one of them.")
        if self.names_patients and not (self.level or has_page):
            raise InputError("the patients' ids serve a summary. Add --summary patients.")
        return self

    def ids(
        self, files: Sequence[Path], given: Sequence[Any], warn: Callable[[str], None]
    ) -> dict[Path, str]:
        if not files or not (self.names_patients or self.level == "patients"):
            return {}
        return patients_of(files, given, self.pattern, self.table, warn)


class Overview:
    """`patients` has each file's id, or is empty."""

    def __init__(self, summariser: Summariser, patients: Mapping[Path, str]) -> None:
        self.summariser, self.patients = summariser, patients
        self._channels: list[tuple[Path, int | None, Summary]] = []
        self._blank = Summary(0, 0, *np.zeros((2, len(summariser.sounds))))

    def add(self, file: Path, results: Sequence[Labelled]) -> None:
        self._channels += [(file, result.channel, result.summary) for result in results]

    def table(self, level: Level) -> pd.DataFrame:
        """It has its columns even where nothing was labelled."""
        return self._of_patients() if level == "patients" else self._of_recordings()

    def _of_recordings(self) -> pd.DataFrame:
        def row(file: Path, channel: int | None, summary: Summary) -> dict[str, object]:
            patient = {"patient": self.patients.get(file)} if self.patients else {}
            place = {"file": printable(str(file)), "channel": channel}
            return place | self.summariser.row(summary, **patient)

        rows, columns = [row(*own) for own in self._channels], row(Path(), None, self._blank)
        return pd.DataFrame(rows, columns=list(columns)).astype({"channel": "Int64"})

    def _of_patients(self) -> pd.DataFrame:
        def row(patient: str, own: list[Summary]) -> dict[str, object]:
            flagged = sum(map(self.summariser.is_abnormal, own))
            rest = self.summariser.row(self.summariser.of_patient(own), abnormal_recordings=flagged)
            return {"patient": patient, "recordings": len(own)} | rest

        groups = defaultdict(list)
        for file, _, summary in self._channels:
            groups[self.patients[file]].append(summary)
        rows = [row(*group) for group in groups.items()]
        return pd.DataFrame(rows, columns=list(row("", [self._blank])))
