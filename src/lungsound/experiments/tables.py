"""A study's table as Markdown, text, LaTeX and CSV. A user's text stays text in each."""

import re
from collections.abc import Callable

import pandas as pd

from lungsound.errors import printable
from lungsound.evaluation.scores import score_text
from lungsound.experiments.results import Estimate, Results, Row
from lungsound.experiments.study import SCORES

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$",
    "[": "{[}", "*": "{*}",  # at the start of a row, they would belong to the \\ before
}  # fmt: skip


def as_markdown(results: Results) -> str:
    return _in_columns(results, _for_markdown)


def as_text(results: Results) -> str:
    """For a terminal, from which the flags can be copied as they stand."""
    return _in_columns(results, lambda text: printable(" ".join(text.split())))


def _in_columns(results: Results, escaped: Callable[[str], str]) -> str:
    cells = [[escaped(cell) for cell in row] for row in _cells(results)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells]
    return "\n".join([escaped(results.title), "", *lines, "", escaped(_note(results)), ""])


def as_latex(results: Results) -> str:
    """It needs no package, but only with graphicx does a wide table shrink to the page."""
    heading, *rows = (" & ".join(map(_for_latex, row)) + r" \\" for row in _cells(results))
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_for_latex(f'{results.title} {_note(results)}')}}}",
        r"\providecommand{\resizebox}[3]{#3}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{'l' * len(_cells(results)[0])}}}",
        *(r"\hline", heading, r"\hline", *rows, r"\hline"),
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def as_frame(results: Results) -> pd.DataFrame:
    def numbers(row: Row, name: str) -> dict[str, float | None]:
        keys = (name, f"{name}_low", f"{name}_high", f"{name}_sd", f"{name}_paper")
        values = (*row.scores.get(name, Estimate()), row.paper.get(name))
        return dict(zip(keys, values, strict=True))

    return pd.DataFrame(
        {"arm": row.arm, "experiment": row.experiment, "failed": row.has_failed}
        | {key: value for name in results.scores for key, value in numbers(row, name).items()}
        | {"data": row.data or " | ".join(results.data)}
        for row in results.rows
    )


def _cells(results: Results) -> list[list[str]]:
    """The headings, then the rows."""
    columns = [["Arm", *(row.arm for row in results.rows)]]
    for name in results.scores:
        columns.append([SCORES[name], *(_ours(row, name) for row in results.rows)])
        if results.has_paper(name):
            theirs = (f"{row.paper[name]:g}" if name in row.paper else "" for row in results.rows)
            columns.append([f"{SCORES[name]}, paper", *theirs])
    if any(re.search(r"-run\d+$", row.experiment or "") for row in results.rows):
        columns.append(["Experiment", *(row.experiment or "" for row in results.rows)])
    if len(results.data) > 1:
        columns.append(["Data", *(row.data or "" for row in results.rows)])
    return [list(row) for row in zip(*columns, strict=True)]


def _ours(row: Row, name: str) -> str:
    if row.has_failed:
        return "failed"
    value, low, high, sd = row.scores.get(name, Estimate())
    spread = "" if sd is None else f" ± {sd:.1f}"
    return score_text(value) + spread + ("" if low is None else f" ({low:.1f} to {high:.1f})")


def _note(results: Results) -> str:
    has_sd = any(own.sd is not None for row in results.rows for own in row.scores.values())
    return results.caption + " ± is the SD over seeds." * has_sd


def _for_markdown(text: str) -> str:
    # An underscore within a word is no emphasis.
    return re.sub(
        r"[\\`*\[\]<>|&#~$!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split())
    )


def _for_latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in " ".join(text.split()))
