"""A study's scores, beside its paper's."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from lungsound.core import paths
from lungsound.core.findings import Finding, findings_in, flags_of, marks_of
from lungsound.experiments.arms import Planned
from lungsound.experiments.history import Run
from lungsound.experiments.study import Study, key_of_group

TOTAL = "weighted total"


class Estimate(NamedTuple):
    value: float | None = None
    low: float | None = None
    high: float | None = None
    sd: float | None = None  # over seeds


@dataclass(frozen=True)
class Row:
    arm: str
    paper: Mapping[str, float]
    scores: Mapping[str, Estimate] = field(default_factory=dict)
    experiment: str | None = None
    data: str | None = None
    has_failed: bool = False
    cell: tuple[str, str] | None = None  # in a matrix: what it was trained and scored on
    findings: Sequence[Finding] = ()

    @property
    def flags(self) -> list[str]:
        return flags_of(self.findings)


@dataclass(frozen=True)
class Results:
    title: str
    scores: list[str]
    rows: list[Row]
    source: str | None  # of the paper's figures
    flags: str = ""  # that the study was run with

    @property
    def data(self) -> list[str]:
        return list(dict.fromkeys(row.data for row in self.rows if row.data))

    @property
    def label(self) -> str:
        """What is true of all rows. The others' leaks are told row by row."""
        parts = [own.split("; ") for own in self.data]
        firsts = dict.fromkeys(own[0] for own in parts)
        shared = (part for own in parts[:1] for part in own[1:] if all(part in o for o in parts))
        return "; ".join([*firsts, *shared])

    @property
    def marks(self) -> list[str]:
        """Those that all rows with scores have, and that of any synthetic data."""
        marks = [marks_of(row.findings) for row in self.rows if row.data]
        shared = [mark for first in marks[:1] for mark in first if all(mark in m for m in marks)]
        findings = (finding for row in self.rows for finding in row.findings)
        return list(
            dict.fromkeys([*marks_of(f for f in findings if f.kind == "synthetic"), *shared])
        )

    def has_paper(self, score: str) -> bool:
        return any(score in row.paper for row in self.rows)

    @property
    def caption(self) -> str:
        ours = f"Data: {self.label}. " if self.data else ""
        ours += "Percent, as the mean over seeds, with 95% intervals over patients."
        ours += " Log loss is times 100, and lower is better." * ("log_loss" in self.scores)
        ours += f" Run with {self.flags}." if self.flags else ""
        if not any(map(self.has_paper, self.scores)):
            return ours
        return f"{ours} Paper: {(self.source or 'as given in the study').rstrip('.')}."


def arm_rows(study: Study, planned: Sequence[Planned], runs: Mapping[str, Run]) -> list[Row]:
    rows = []
    for own in planned:
        if not (run := runs.get(own.name)):
            rows.append(Row(own.name, own.arm.paper, has_failed=True))
            continue
        details = json.loads(run.text(paths.DETAILS))
        row = Row(own.name, own.arm.paper, estimates(details), run.name, details["data"])
        rows.append(replace(row, findings=findings_in(details)))
    weights = {name: arm.weight for name, arm in study.arms.items() if arm.weight}
    if weights and weights.keys() <= {row.arm for row in rows}:
        rows.append(_total([row for row in rows if row.arm in weights], weights, study.scores))
    return rows


def estimates(details: Mapping[str, Any]) -> dict[str, Estimate]:
    spreads = details["sd_over_seeds"]
    found = {
        name: Estimate(value, *details["interval_95"][name])._replace(sd=spreads[name])
        for name, value in details["scores"].items()
    }
    for attribute, own in details["subgroups"].items():
        for group, scored in own["groups"].items():
            found[key_of_group(group)] = Estimate(
                scored["scores"]["as"], *scored["interval_95"]["as"]
            )
        if gap := own["largest_gap"]:
            found[f"gap_{attribute}"] = Estimate(gap["as"], *gap["interval_95"])
    return found


def _total(rows: Sequence[Row], weights: Mapping[str, float], scores: Sequence[str]) -> Row:
    """Only of a score that every weighted arm has."""

    def mean(values: Sequence[float | None]) -> float | None:
        known = [weights[r.arm] * v for r, v in zip(rows, values, strict=True) if v is not None]
        return round(sum(known) / sum(weights.values()), 2) if len(known) == len(rows) else None

    ours = {name: mean([row.scores.get(name, Estimate()).value for row in rows]) for name in scores}
    theirs = {name: mean([row.paper.get(name) for row in rows]) for name in scores}
    paper = {name: value for name, value in theirs.items() if value is not None}
    total = Row(TOTAL, paper, {name: Estimate(value) for name, value in ours.items()})
    flagged = next((row for row in rows if row.flags), total)
    return replace(total, data=flagged.data, findings=flagged.findings)
