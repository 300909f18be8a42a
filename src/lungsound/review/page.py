"""The review's one self-contained page, and the rows of corrections that its script saves."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.core.findings import texts_of
from lungsound.core.items import Correction, with_named_devices
from lungsound.core.progress import progress_bar
from lungsound.experiments.runs import Outcome
from lungsound.pages.editor import csv_cells, editor_facts, page_parts
from lungsound.pages.media import picture_of, sound_of, ticks
from lungsound.review.cases import Cases, by_priority
from lungsound.review.sounds import Tracks, clip_of

HEADER = "item,start,end,was,label"


class Choices:
    """Items whose label stands in one row of one file change together, as a patient's files do."""

    def __init__(self, outcome: Outcome, origins: pd.DataFrame, cases: Cases) -> None:
        self._origins, self._cases = origins, cases
        self._in_place: dict[Any, Any] = origins.groupby(["place", "label"]).indices
        self._earlier = [Correction(**fields) for fields in outcome.about.get("corrections", [])]
        self._was = {_key(row): row.was for row in self._earlier if row.was != row.label}
        study = origins[["item", "start", "label", "checksum"]].to_csv() + str(cases.choices)
        earlier = {_key(o): _opening(o, o.was) + csv_cells([o.label]) for o in self._earlier}
        self.editor = editor_facts(
            f"marks of {study}", cases.choices, HEADER, draws=cases.are_events, earlier=earlier
        )

    def was(self, case: Any) -> str | None:
        """Its label before an earlier correction."""
        return self._was.get(_key(case))

    def rows_of(self, case: Any) -> dict[str, str]:
        """By key, each row's cells before the label."""
        rows: Iterable[Any] = [case]
        if case.origin >= 0 and (case.place, case.own_label) in self._in_place:
            rows = self._origins.iloc[self._in_place[case.place, case.own_label]].itertuples()
        return {_key(row): _opening(row, self.was(row) or case.own_label) for row in rows}


def _key(row: Any) -> str:
    return f"{row.item}@{row.start:.3f}-{row.end:.3f}"


def _opening(row: Any, was: str) -> str:
    return csv_cells([row.item, f"{row.start:.3f}", f"{row.end:.3f}", was]) + ","


MOST_BYTES_OF_CASES = 18_000_000  # which keeps the page under 20 MB
MOST_PATIENTS = 500
HIGHEST_HZ = 1500


class Page:
    def __init__(self, outcome: Outcome, cases: Cases, choices: Choices, tracks: Tracks) -> None:
        self._outcome, self._cases, self._choices, self._tracks = outcome, cases, choices, tracks
        self._parts = page_parts(Path(__file__).with_name("overview.html.j2"))
        self._table, self._rate = with_named_devices(cases.table), outcome.about["audio"]["rate"]
        self._band = (0, min(self._rate / 2, HIGHEST_HZ))

    def render(self, most: int) -> tuple[str, int]:
        """The page, and how many cases it holds."""
        cards, table = dict(sorted(self._cards(most))), self._table
        shown = table.loc[list(cards)]
        page = self._parts.whole(
            self._outcome,
            self._cases,
            texts_of(self._outcome.findings),
            {"all": _counts(table), "shown": _counts(shown)},
            {cell: len(rows) for cell, rows in table.groupby(["label", "predicted"])},
            sorted(table["device"].unique()),
            _patients(table, shown),
            round(self._band[1]),
            cards.values(),
            self._choices.editor,
        )
        return str(page), len(cards)

    def _cards(self, most: int) -> Iterator[tuple[int, str]]:
        chosen, size = self._table.loc[by_priority(self._table)[:most]], 0
        with progress_bar("review", len(chosen), unit="item") as bar:
            for number, case in zip(chosen.index, chosen.itertuples(), strict=True):
                card = self._card(case)
                if (size := size + len(card.encode())) > MOST_BYTES_OF_CASES:
                    return
                yield number, card
                bar.update()

    def _card(self, case: Any) -> str:
        clip, rows = (
            clip_of(self._tracks(case), self._rate, case.start, case.end),
            self._choices.rows_of(case),
        )
        shown = case.predicted if case.origin < 0 else case.own_label
        mark = {
            "start": case.start,
            "end": case.end,
            "label": shown,
            "own": case.own_label,
            "rows": rows,
        }
        facts = {"key": next(iter(rows)), "cells": csv_cells([case.item]), "marks": [mark]}
        return self._parts.card(
            case,
            self._cases,
            facts | {"start": clip.start, "end": clip.end},
            self._choices.editor,
            picture_of(clip.samples, self._rate, self._band),
            "".join(sound_of(clip.samples, self._rate)),
            ticks(clip.start, clip.end),
            self._choices.was(case),
        )


def _counts(table: pd.DataFrame) -> dict[str, int]:
    mistakes, suspects = table["is_mistake"].sum(), (table["suspect"] > 0).sum()
    return {"cases": len(table), "mistakes": int(mistakes), "suspects": int(suspects)}


def _patients(table: pd.DataFrame, shown: pd.DataFrame) -> list[dict[Any, Any]]:
    """Those with the most mistakes, and all who are on the page."""
    groups, mistakes = table.groupby("patient"), table[table["is_mistake"]]
    kinds = (mistakes["label"] + " as " + mistakes["predicted"]).groupby(mistakes["patient"])
    patients = pd.DataFrame(
        {
            "mistakes": groups["is_mistake"].sum(),
            "cases": groups.size(),
            "shown": shown["patient"].value_counts(),
            "device": groups["device"].agg(lambda names: ", ".join(sorted(set(names)))),
            "commonest": kinds.agg(lambda kinds_of_patient: kinds_of_patient.mode()[0]).astype(
                object
            ),
        }
    ).fillna({"shown": 0, "commonest": ""})
    patients = patients.sort_values("mistakes", ascending=False, kind="stable")
    kept = patients.index.isin(patients.index[:MOST_PATIENTS]) | (patients["shown"] > 0)
    return patients[kept].reset_index(names="id").to_dict("records")
