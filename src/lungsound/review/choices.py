"""The rows of `data.corrections` that the page's script saves. It only joins what is made here."""

import csv
import hashlib
import io
from collections.abc import Iterable
from typing import Any

import pandas as pd

from lungsound.core.items import Correction
from lungsound.core.tables import marked
from lungsound.experiments.outcome import Outcome
from lungsound.review.cases import Cases

HEADER = "item,start,end,was,label"


class Choices:
    """Items whose label stands in one row of one file change together, as a patient's files do."""

    def __init__(self, outcome: Outcome, origins: pd.DataFrame, cases: Cases) -> None:
        self._origins, self._cases = origins, cases
        self._in_place: dict[Any, Any] = origins.groupby(["place", "label"]).indices
        self._earlier = [Correction(**own) for own in outcome.about.get("corrections", [])]
        self._was = {_key(own): own.was for own in self._earlier if own.was != own.label}

    def was(self, case: Any) -> str | None:
        """Its label before an earlier correction."""
        return self._was.get(_key(case))

    def rows_of(self, case: Any) -> dict[str, str]:
        """By key, each row's cells before the label."""
        rows: Iterable[Any] = [case]
        if case.origin >= 0 and (case.place, case.own_label) in self._in_place:
            rows = self._origins.iloc[self._in_place[case.place, case.own_label]].itertuples()
        return {_key(own): _opening(own, self.was(own) or case.own_label) for own in rows}

    def for_the_script(self, shown: Iterable[Any]) -> dict[str, Any]:
        """Choices are stored under the audio and its labels: no other study's page has them."""
        groups = {next(iter(rows)): rows for rows in map(self.rows_of, shown)}
        labelled = self._origins[["item", "start", "label", "checksum"]].to_csv() + str(
            self._cases.choices
        )
        return {
            "store": f"lungsound-{hashlib.sha256(labelled.encode()).hexdigest()[:16]}",
            "header": HEADER,
            "labels": [_cells([name]) for name in self._cases.choices],
            "names": list(self._cases.choices),
            "earlier": {_key(o): _opening(o, o.was) + _cells([o.label]) for o in self._earlier},
            "groups": groups,
        }


def _key(row: Any) -> str:
    return f"{row.item}@{row.start:.3f}-{row.end:.3f}"


def _opening(row: Any, was: str) -> str:
    return _cells([row.item, f"{row.start:.3f}", f"{row.end:.3f}", was]) + ","


def _cells(texts: list[str]) -> str:
    csv.writer(line := io.StringIO()).writerow(map(marked, texts))
    return line.getvalue().removesuffix("\r\n")
