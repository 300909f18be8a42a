"""The tables of `--summary`, which grow as recordings are labelled."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, get_args

import pandas as pd

from lungsound.core.errors import InputError, printable
from lungsound.core.names import natural_order
from lungsound.prediction.labeller import Answered
from lungsound.prediction.patients import Owner, patients_of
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

    def checked(self, wants_events: bool, is_saved: bool = False) -> Self:
        if self.level not in (None, *get_args(Level)):
            raise InputError(f"summary is {self.level!r}, but must be recordings or patients.")
        if self.level and wants_events:
            raise InputError("summary and events each say what a row is. Give one of them.")
        if self.names_patients and not (self.level or is_saved):
            raise InputError("the patients' ids serve a summary. Add --summary patients.")
        return self

    def ids(
        self, files: Sequence[Path], given: Sequence[Any], warn: Callable[[str], None]
    ) -> dict[Path, Owner]:
        if not files or not (self.names_patients or self.level == "patients"):
            return {}
        return patients_of(files, given, self.pattern, self.table, warn)


class Overview:
    """`owners` has the files whose patient is known."""

    def __init__(self, summariser: Summariser, owners: Mapping[Path, Owner]) -> None:
        self.summariser, self.owners = summariser, owners
        self._fields = [f for f in Owner._fields if any(getattr(o, f) for o in owners.values())]
        self._channels: list[tuple[Path, int | None, Summary]] = []
        self._by_visit: dict[Owner | Path, list[Summary]] = defaultdict(list)

    def add(self, answered: Answered) -> None:
        file, owner = answered.file, self.owners.get(answered.file)
        rows = [(result.channel, result.summary, result.is_repeat) for result in answered.channels]
        for channel, summary, is_repeat in rows or [(None, Summary(reason=answered.reason), False)]:
            self._channels.append((file, channel, summary))
            if self.owners and not is_repeat:
                self._by_visit[owner._replace(site=None) if owner else file].append(summary)

    def table(self, level: Level) -> pd.DataFrame:
        """It has its columns even where nothing was labelled."""
        if level == "patients":
            has_strays = any(isinstance(key, Path) for key in self._by_visit)
            rows = [self._of_visit(key, has_strays) for key in [Owner(""), *self._visits()]]
        else:
            rows = [self._of_channel(*row) for row in [(Path(), None, Summary()), *self._channels]]
        table = pd.DataFrame(rows[1:], columns=list(rows[0]))
        counts = table.filter(regex="^channel$|^breaths$|_events$|^abnormal_recordings$")
        return table.astype(dict.fromkeys(counts, "Int64"))

    def ids_of(self, file: Path) -> dict[str, str | None]:
        """Its patient, visit and site, as far as the study has those."""
        return {name: getattr(self.owners.get(file), name, None) for name in self._fields}

    def _visits(self) -> list[Owner | Path]:
        """Each patient's together, and then the files of no patient."""
        known = [key for key in self._by_visit if isinstance(key, Owner)]
        places = {name: n for n, name in enumerate(dict.fromkeys(key.patient for key in known))}
        known.sort(key=lambda key: (places[key.patient], natural_order(key.visit or "")))
        return [*known, *(key for key in self._by_visit if isinstance(key, Path))]

    def _of_channel(self, file: Path, channel: int | None, summary: Summary) -> dict[str, object]:
        opening = {"file": printable(str(file)), "channel": channel, "heard": summary.heard}
        return opening | self.summariser.row(summary, **self.ids_of(file))

    def _of_visit(self, key: Owner | Path, has_strays: bool) -> dict[str, object]:
        whole = self.summariser.of_patient(channels := self._by_visit.get(key, []))
        flagged = sum(map(self.summariser.is_abnormal, channels))
        counts = {
            "abnormal_recordings": flagged if whole.verdict else None,
            "unjudged_recordings": sum(not channel.verdict for channel in channels),
        }
        names = ["patient", "visit"] if "visit" in self._fields else ["patient"]
        opening: dict[str, object] = {name: getattr(key, name, None) for name in names}
        if has_strays:
            opening["file"] = printable(str(key)) if isinstance(key, Path) else None
        opening |= {"heard": whole.heard, "recordings": len(channels)}
        return opening | self.summariser.row(whole, **counts)
