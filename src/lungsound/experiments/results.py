"""A study's scores beside its paper's, and their table as Markdown, text, LaTeX and CSV."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from lungsound.core import paths
from lungsound.core.errors import printable
from lungsound.core.findings import Finding, findings_in, flags_of, marks_of
from lungsound.evaluation.difference import differences
from lungsound.evaluation.paper_tables import for_markdown, in_columns, latex_table
from lungsound.experiments.arms import Planned
from lungsound.experiments.comparison import paired
from lungsound.experiments.runs import Outcome, Run, read_outcome
from lungsound.experiments.study import SCORES, Study, key_of_group
from lungsound.tasks.scores import rounded

TOTAL = "weighted total"


class Estimate(NamedTuple):
    value: float | None = None
    low: float | None = None
    high: float | None = None
    sd: float | None = None  # over seeds


@dataclass(frozen=True)
class ResultRow:
    arm: str
    paper: Mapping[str, float]
    scores: Mapping[str, Estimate] = field(default_factory=dict)
    experiment: str | None = None
    data: str | None = None
    has_failed: bool = False
    cell: tuple[str, str] | None = None  # in a matrix: what it was trained and scored on
    findings: Sequence[Finding] = ()
    changes: Mapping[str, Estimate] = field(default_factory=dict)  # from the study's baseline

    @property
    def corpus(self) -> str | None:
        return self.data and self.data.partition("; ")[0]

    @property
    def flags(self) -> list[str]:
        return flags_of(self.findings)


@dataclass(frozen=True)
class Results:
    title: str
    scores: list[str]
    rows: list[ResultRow]
    source: str | None  # of the paper's figures
    flags: str = ""  # that the study was run with
    baseline: str | None = None

    @property
    def data(self) -> list[str]:
        return list(dict.fromkeys(row.data for row in self.rows if row.data))

    @property
    def label(self) -> str:
        """What is true of all rows. The others' leaks are told row by row."""
        parts = [label.split("; ") for label in self.data]
        firsts = dict.fromkeys(part[0] for part in parts)
        shared = (
            part for first in parts[:1] for part in first[1:] if all(part in o for o in parts)
        )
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
        ours += " Log loss is times 100, and lower is better." if "log_loss" in self.scores else ""
        ours += f" Run with {self.flags}." if self.flags else ""
        if not any(map(self.has_paper, self.scores)):
            return ours
        return f"{ours} Paper: {(self.source or 'as given in the study').rstrip('.')}."


def arm_rows(study: Study, planned: Sequence[Planned], runs: Mapping[str, Run]) -> list[ResultRow]:
    rows = []
    for wanted in planned:
        if not (run := runs.get(wanted.name)):
            rows.append(ResultRow(wanted.name, wanted.arm.paper, has_failed=True))
            continue
        details = json.loads(run.text(paths.DETAILS))
        row = ResultRow(
            wanted.name, wanted.arm.paper, estimates(details), run.name, details["data"]
        )
        rows.append(replace(row, findings=findings_in(details)))
    if base := next((row for row in rows if row.arm == study.baseline and row.data), None):
        baseline = read_outcome(str(runs[base.arm].commit))
        rows = [
            replace(row, changes=_changes(baseline, runs[row.arm]))
            if row.corpus == base.corpus and row is not base
            else row
            for row in rows
        ]
    weights = {name: arm.weight for name, arm in study.arms.items() if arm.weight}
    if weights and weights.keys() <= {row.arm for row in rows}:
        rows.append(_total([row for row in rows if row.arm in weights], weights, study.scores))
    return rows


def _changes(baseline: Outcome, run: Run) -> dict[str, Estimate]:
    """As `lungsound compare` gives them, if both were tested on the same items and classes."""
    sides = [baseline, read_outcome(str(run.commit))]
    if len({(side.task.classes, frozenset(side.predictions["item"])) for side in sides}) > 1:
        return {}
    pair = paired(*sides)
    return {
        name: Estimate(*map(rounded, (found.points, found.low, found.high)))
        for name, found in differences(pair.first, pair.second, pair.task).items()
    }


def estimates(details: Mapping[str, Any]) -> dict[str, Estimate]:
    spreads = details["sd_over_seeds"]
    found = {
        name: Estimate(value, *details["interval_95"][name])._replace(sd=spreads[name])
        for name, value in details["scores"].items()
    }
    for attribute, subgroups in details["subgroups"].items():
        for group, scored in subgroups["groups"].items():
            found[key_of_group(group)] = Estimate(
                scored["scores"]["as"], *scored["interval_95"]["as"]
            )
        if gap := subgroups["largest_gap"]:
            found[f"gap_{attribute}"] = Estimate(gap["as"], *gap["interval_95"])
    return found


def _total(
    rows: Sequence[ResultRow], weights: Mapping[str, float], scores: Sequence[str]
) -> ResultRow:
    """Only of a score that every weighted arm has."""

    def mean(values: Sequence[float | None]) -> float | None:
        known = [weights[r.arm] * v for r, v in zip(rows, values, strict=True) if v is not None]
        return round(sum(known) / sum(weights.values()), 2) if len(known) == len(rows) else None

    ours = {name: mean([row.scores.get(name, Estimate()).value for row in rows]) for name in scores}
    theirs = {name: mean([row.paper.get(name) for row in rows]) for name in scores}
    paper = {name: value for name, value in theirs.items() if value is not None}
    total = ResultRow(TOTAL, paper, {name: Estimate(value) for name, value in ours.items()})
    flagged = next((row for row in rows if row.flags), total)
    return replace(total, data=flagged.data, findings=flagged.findings)


def as_markdown(results: Results) -> str:
    return _in_columns(results, for_markdown)


def as_text(results: Results) -> str:
    """For a terminal, from which the flags can be copied as they stand."""
    return _in_columns(results, lambda text: printable(" ".join(text.split())))


def _in_columns(results: Results, escaped: Callable[[str], str]) -> str:
    tables = [
        in_columns(table, escaped) for table in (_matrix(results), _cells(results)) if len(table)
    ]
    return "\n\n".join([escaped(results.title), *tables, escaped(_note(results))]) + "\n"


def _matrix(results: Results) -> pd.DataFrame:
    """Of the first score. It is empty unless the study is across corpora."""
    score, cells = results.scores[0], defaultdict[str, dict[str, str]](dict)
    for row in results.rows:
        if row.cell:
            text = " ".join([_ours(row, score), *row.flags])
            cells[row.cell[0]][f"{SCORES[score]} on {row.cell[1]}"] = text
    table = pd.DataFrame.from_dict(cells, orient="index").fillna("")
    return table.reset_index(names="Trained on")


def as_latex(results: Results) -> str:
    return latex_table(_cells(results), f"{results.title} {_note(results)}")


def as_frame(results: Results) -> pd.DataFrame:
    def numbers(row: ResultRow, name: str) -> dict[str, float | None]:
        keys = (name, f"{name}_low", f"{name}_high", f"{name}_sd", f"{name}_paper")
        values = (*row.scores.get(name, Estimate()), row.paper.get(name))
        return dict(zip(keys, values, strict=True))

    changes = ("change", "change_low", "change_high") if results.baseline else ()
    return pd.DataFrame(
        {"arm": row.arm, "experiment": row.experiment, "failed": row.has_failed}
        | dict(zip(("trained_on", "scored_on"), row.cell or (), strict=False))
        | {key: value for name in results.scores for key, value in numbers(row, name).items()}
        | dict(zip(changes, row.changes.get(results.scores[0], Estimate()), strict=False))
        | {"data": row.data or " | ".join(results.data)}
        for row in results.rows
    )


def _cells(results: Results) -> pd.DataFrame:
    columns = {"Arm": [row.arm for row in results.rows]}
    for name in results.scores:
        columns[SCORES[name]] = [_ours(row, name) for row in results.rows]
        if results.has_paper(name):
            theirs = (f"{row.paper[name]:g}" if name in row.paper else "" for row in results.rows)
            columns[f"{SCORES[name]}, paper"] = list(theirs)
    if results.baseline:
        first = results.scores[0]
        changes = (row.changes.get(first) for row in results.rows)
        heading = f"Change in {SCORES[first]} from {results.baseline}"
        columns[heading] = [_in_words(change, "+") if change else "" for change in changes]
    if any(re.search(r"-run\d+$", row.experiment or "") for row in results.rows):
        columns["Experiment"] = [row.experiment or "" for row in results.rows]
    if len(results.data) > 1:
        columns["Data"] = [row.data or "" for row in results.rows]
    return pd.DataFrame(columns)


def _ours(row: ResultRow, name: str) -> str:
    return "failed" if row.has_failed else _in_words(row.scores.get(name, Estimate()))


def _in_words(estimate: Estimate, sign: str = "") -> str:
    value, low, high, sd = estimate
    spread = "" if sd is None else f" ± {sd:.1f}"
    ends = "" if low is None else f" ({low:{sign}z.1f} to {high:{sign}z.1f})"
    return ("n/a" if value is None else f"{value:{sign}z.1f}") + spread + ends


def _note(results: Results) -> str:
    has_sd = any(
        estimate.sd is not None for row in results.rows for estimate in row.scores.values()
    )
    pairing = " A change's interval pairs each patient's two scores." if results.baseline else ""
    return results.caption + pairing + (" ± is the SD over seeds." if has_sd else "")
