"""The scores that a paper gives, in Markdown and LaTeX, where a user's text stays text."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.core.files import write_text
from lungsound.core.tables import write_table
from lungsound.core.vocabulary import Task
from lungsound.evaluation.levels import noun_of
from lungsound.tasks.detection.scores import EVENT_SCORES
from lungsound.tasks.scores import score_text

# pandas' own escaping lets the last two lines' signs through.
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$",
    "[": "{[}", "*": "{*}",  # at the start of a row, they would belong to the \\ before
}  # fmt: skip


def for_markdown(text: str) -> str:
    # An underscore within a word is no emphasis.
    return re.sub(
        r"[\\`*\[\]<>|&#~$!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split())
    )


def in_columns(
    cells: pd.DataFrame, escaped: Callable[[str], str] = for_markdown, kind: str = "github"
) -> str:
    safe = cells.map(escaped).rename(columns=escaped)
    return safe.to_markdown(index=False, tablefmt=kind, disable_numparse=True)


def latex_table(cells: pd.DataFrame, caption: str) -> str:
    """It needs no package, but only with graphicx does a wide table shrink to the page."""
    tabular = in_columns(cells, _for_latex, "latex_raw")
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_for_latex(caption)}}}",
        r"\providecommand{\resizebox}[3]{#3}",
        rf"\resizebox{{\ifdim\width>\linewidth\linewidth\else\width\fi}}{{!}}{{{tabular}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _for_latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in " ".join(text.split()))


MEASURES = {
    **{k: name for k, name in EVENT_SCORES.items() if k.startswith(("event_f1", "normal_flagged"))},
    "as": "Average score (AS)", "se": "Sensitivity (SE)", "sp": "Specificity (SP)",
    "score": "Score", "accuracy": "Accuracy", "auroc": "AUROC",
    "average_precision": "Average precision",
}  # fmt: skip


def levels_of(summary: Mapping[str, Any], task: Task) -> dict[str, Mapping[str, Any]]:
    """The headline's first: that of the patients, if the labels are theirs."""
    levels = {noun_of(summary, task): summary, **summary["per"]}
    return {unit: levels[unit] for unit in sorted(levels, key=lambda unit: unit != "patient")}


def write_main_table(
    folder: Path, summary: Mapping[str, Any], task: Task, data: str, notes: str
) -> None:
    columns = {f"Per {unit}": scored for unit, scored in levels_of(summary, task).items()}
    columns |= {f"Test set {name}": scored for name, scored in summary["by_test_set"].items()}
    rows: list[tuple[Any, ...]] = [
        (
            level,
            scored["items"],
            scored["patients"],
            key,
            scored["scores"][key],
            *scored["interval_95"][key],
        )
        for level, scored in columns.items()
        for key in MEASURES
        if scored["scores"].get(key) is not None
    ]
    names = ["level", "count", "patients", "measure", "value", "low", "high"]
    table = pd.DataFrame(rows, columns=names)
    write_table(folder / "table.csv", table.assign(data=data))
    cells: dict[str, dict[str, str]] = {}
    for level, count, _, key, value, low, high in rows:
        ends = "" if low is None else f" ({score_text(low)} to {score_text(high)})"
        cells.setdefault(f"{level} (n = {count})", {})[MEASURES[key]] = score_text(value) + ends
    shown = pd.DataFrame(cells).fillna("").reset_index(names="Measure")
    seeds = len(summary["by_seed"])
    means = f", as the mean over {seeds} seeds" if seeds > 1 else ""
    caption = f"Scores in percent{means}, with 95% intervals over patients. {notes}"
    write_text(folder / "table.md", f"{in_columns(shown)}\n\n{for_markdown(caption)}\n")
    write_text(folder / "table.tex", latex_table(shown, caption))
