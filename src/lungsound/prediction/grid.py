"""The page's grid: patients down, sites across, and visits side by side."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from lungsound.core.names import natural_order, words
from lungsound.core.vocabulary import NOT_JUDGED
from lungsound.inference.gate import reason_in_words
from lungsound.prediction.printing import UNLABELLED
from lungsound.tasks.pooling import BOTH, CLEAR

NO_PATIENT = "(no patient)"


class Cell(NamedTuple):
    mark: str
    colour: str
    kind: str  # its class in the style sheet
    title: str
    percent: str = "\N{NO-BREAK SPACE}"
    number: int = 0  # of its recording's section


def grid_of(
    recordings: pd.DataFrame, patients: pd.DataFrame, colours: Mapping[str, str], normal: str
) -> dict[str, Any]:
    """From the two summaries. The index of `recordings` is each one's section."""
    legend = _legend(colours, normal)
    recordings, patients = (
        table.reindex(columns=table.columns.union(["visit", "site"]))
        .astype({"patient": object, "visit": object, "site": object})
        .fillna({"patient": NO_PATIENT, "visit": "", "site": ""})
        for table in (recordings, patients)
    )
    findings = defaultdict(list)
    for visit in patients[patients["patient"] != NO_PATIENT].to_dict("records"):
        rate = visit.get("breath_rate")
        breathing = "" if pd.isna(rate) else f" · {rate:.0f} breaths a minute"
        findings[visit["patient"]].append((visit["visit"], visit["heard"] + breathing))
    rows = []
    for patient, own in recordings.groupby("patient", sort=False):
        cells = defaultdict(list)
        for row in own.itertuples():
            cells[row.visit, row.site].append(_cell(row, legend))
        worst = own["p_abnormal"].fillna(-1).idxmax()
        rows.append(
            {"patient": patient, "worst": worst, "findings": findings[patient], "cells": cells}
        )
    visits = sorted(set(recordings["visit"]), key=lambda name: (not name, natural_order(name)))
    sites = recordings.groupby("visit")["site"].unique()
    found = set(recordings["predicted"].fillna(UNLABELLED))
    return {
        "columns": {visit: sorted(sites[visit], key=natural_order) for visit in visits},
        "rows": sorted(rows, key=lambda row: row["patient"] == NO_PATIENT),
        "legend": [cell for name, cell in legend.items() if name in found],
    }


def _legend(colours: Mapping[str, str], normal: str) -> dict[str, Cell]:
    """A class's mark is its initials or, where two share those, its number."""
    names = [name for name in colours if name not in (normal, UNLABELLED)]
    marks = [
        "CW" if name == BOTH else "".join(w[0] for w in words(name))[:2].upper() for name in names
    ]
    if len(set(marks) - {""}) < len(names):
        marks = [str(n) for n in range(1, len(names) + 1)]
    return {
        **{n: Cell(mark, colours[n], "", n) for n, mark in zip(names, marks, strict=True)},
        normal: Cell("·", colours[normal], "normal", normal),
        UNLABELLED: Cell("?", colours[UNLABELLED], "unjudged", NOT_JUDGED),
    }


def _cell(row: Any, legend: Mapping[str, Cell]) -> Cell:
    if pd.isna(row.predicted):
        title = f"{row.file}: {NOT_JUDGED}: {reason_in_words(row.reason)}"
        return legend[UNLABELLED]._replace(title=title, number=row.Index)
    cell, percent = legend[row.predicted], f"{min(100 * row.p_abnormal, 99):.0f}"
    kind = cell.kind or ("clear" if row.p_abnormal >= CLEAR else "")
    return Cell(
        cell.mark, cell.colour, kind, f"{row.file}: {row.heard}, {percent}%", percent, row.Index
    )
