"""The review's one self-contained page."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.core.findings import texts_of
from lungsound.core.items import with_named_devices
from lungsound.core.progress import progress_bar
from lungsound.evaluation.templates import load_template
from lungsound.experiments.outcome import Outcome
from lungsound.pages.media import SHARED_PARTS, picture_of, sound_of, ticks
from lungsound.review.cases import Cases
from lungsound.review.choices import Choices
from lungsound.review.choosing import by_priority
from lungsound.review.sounds import Tracks, clip_of

MOST_BYTES_OF_CASES = 18_000_000  # which keeps the page under 20 MB
MOST_PATIENTS = 500
HIGHEST_HZ = 1500
_TEMPLATE = Path(__file__).with_name("review.html.j2")


class Page:
    def __init__(self, outcome: Outcome, cases: Cases, choices: Choices, tracks: Tracks) -> None:
        self._outcome, self._cases, self._choices, self._tracks = outcome, cases, choices, tracks
        self._parts: Any = load_template(_TEMPLATE, SHARED_PARTS).module
        self._table, self._rate = with_named_devices(cases.table), outcome.about["audio"]["rate"]
        self._band = (0, min(self._rate / 2, HIGHEST_HZ))

    def render(self, most: int) -> tuple[str, int]:
        """The page, and how many cases it holds."""
        cards, table = dict(sorted(self._cards(most))), self._table
        shown = table.loc[list(cards)]
        page = self._parts.page(
            self._outcome,
            self._cases,
            texts_of(self._outcome.findings),
            {"all": _counts(table), "shown": _counts(shown)},
            {cell: len(rows) for cell, rows in table.groupby(["label", "predicted"])},
            sorted(table["device"].unique()),
            _patients(table, shown),
            round(self._band[1]),
            cards.values(),
            self._choices.for_the_script(shown.itertuples()),
        )
        return str(page), len(cards)

    def _cards(self, most: int) -> Iterator[tuple[int, str]]:
        chosen, size = self._table.loc[by_priority(self._table)[:most]], 0
        with progress_bar("review", len(chosen), unit="item") as bar:
            for number, case in zip(chosen.index, chosen.itertuples(), strict=True):
                rows = self._choices.rows_of(case)
                card = self._card(case, rows)
                if (size := size + len(card.encode()) + len(ascii(rows))) > MOST_BYTES_OF_CASES:
                    return
                yield number, card
                bar.update()

    def _card(self, case: Any, rows: dict[str, str]) -> str:
        clip = clip_of(self._tracks(case), self._rate, case.start, case.end)
        return self._parts.card(
            case,
            self._cases,
            clip,
            picture_of(clip.samples, self._rate, self._band),
            "".join(sound_of(clip.samples, self._rate)),
            ticks(clip.start, clip.end),
            list(rows),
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
            "device": groups["device"].agg(lambda own: ", ".join(sorted(set(own)))),
            "commonest": kinds.agg(lambda own: own.mode()[0]).astype(object),
        }
    ).fillna({"shown": 0, "commonest": ""})
    patients = patients.sort_values("mistakes", ascending=False, kind="stable")
    kept = patients.index.isin(patients.index[:MOST_PATIENTS]) | (patients["shown"] > 0)
    return patients[kept].reset_index(names="id").to_dict("records")
