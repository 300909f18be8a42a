"""The tables of `--summary`, which grow as recordings are labelled."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, get_args

import pandas as pd

from lungsound.core.errors import InputError, printable
from lungsound.prediction.labeller import Answered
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
        self._by_patient: dict[str, list[Summary]] = defaultdict(list)

    def add(self, answered: Answered) -> None:
        file = answered.file
        rows = [(result.channel, result.summary, result.is_repeat) for result in answered.channels]
        for channel, summary, is_repeat in rows or [(None, Summary(reason=answered.reason), False)]:
            self._channels.append((file, channel, summary))
            if self.patients and not is_repeat:
                self._by_patient[self.patients[file]].append(summary)

    def table(self, level: Level) -> pd.DataFrame:
        """It has its columns even where nothing was labelled."""
        if level == "patients":
            rows = [self._of_patient(*group) for group in [("", []), *self._by_patient.items()]]
        else:
            rows = [self._of_channel(*row) for row in [(Path(), None, Summary()), *self._channels]]
        table = pd.DataFrame(rows[1:], columns=list(rows[0]))
        counts = table.filter(regex="^channel$|^breaths$|_events$|^abnormal_recordings$")
        return table.astype(dict.fromkeys(counts, "Int64"))

    def _of_channel(self, file: Path, channel: int | None, summary: Summary) -> dict[str, object]:
        patient = {"patient": self.patients.get(file)} if self.patients else {}
        opening = {"file": printable(str(file)), "channel": channel, "heard": summary.heard}
        return opening | self.summariser.row(summary, **patient)

    def _of_patient(self, patient: str, channels: list[Summary]) -> dict[str, object]:
        whole = self.summariser.of_patient(channels)
        flagged = sum(map(self.summariser.is_abnormal, channels))
        counts = {
            "abnormal_recordings": flagged if whole.verdict else None,
            "unjudged_recordings": sum(not channel.verdict for channel in channels),
        }
        opening = {"patient": patient, "heard": whole.heard, "recordings": len(channels)}
        return opening | self.summariser.row(whole, **counts)
