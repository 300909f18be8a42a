"""A study's table as Markdown, text, LaTeX and CSV. A user's text stays text in each."""

import re
from collections import defaultdict
from collections.abc import Callable

import pandas as pd

from lungsound.core.errors import printable
from lungsound.evaluation.markup import for_markdown, in_columns, latex_table
from lungsound.experiments.results import Estimate, Results, Row
from lungsound.experiments.study import SCORES
from lungsound.tasks.scores import score_text


def as_markdown(results: Results) -> str:
    return _in_columns(results, for_markdown)


def as_text(results: Results) -> str:
    """For a terminal, from which the flags can be copied as they stand."""
    return _in_columns(results, lambda text: printable(" ".join(text.split())))


def _in_columns(results: Results, escaped: Callable[[str], str]) -> str:
    tables = [in_columns(own, escaped) for own in (_matrix(results), _cells(results)) if len(own)]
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
    def numbers(row: Row, name: str) -> dict[str, float | None]:
        keys = (name, f"{name}_low", f"{name}_high", f"{name}_sd", f"{name}_paper")
        values = (*row.scores.get(name, Estimate()), row.paper.get(name))
        return dict(zip(keys, values, strict=True))

    return pd.DataFrame(
        {"arm": row.arm, "experiment": row.experiment, "failed": row.has_failed}
        | dict(zip(("trained_on", "scored_on"), row.cell or (), strict=False))
        | {key: value for name in results.scores for key, value in numbers(row, name).items()}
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
    if any(re.search(r"-run\d+$", row.experiment or "") for row in results.rows):
        columns["Experiment"] = [row.experiment or "" for row in results.rows]
    if len(results.data) > 1:
        columns["Data"] = [row.data or "" for row in results.rows]
    return pd.DataFrame(columns)


def _ours(row: Row, name: str) -> str:
    if row.has_failed:
        return "failed"
    value, low, high, sd = row.scores.get(name, Estimate())
    spread = "" if sd is None else f" ± {sd:.1f}"
    return score_text(value) + spread + ("" if low is None else f" ({low:z.1f} to {high:z.1f})")


def _note(results: Results) -> str:
    has_sd = any(own.sd is not None for row in results.rows for own in row.scores.values())
    return results.caption + " ± is the SD over seeds." * has_sd
