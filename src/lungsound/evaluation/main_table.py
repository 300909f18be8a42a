"""The scores that a paper gives, with a column for each level at which they were counted."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lungsound.core.files import write_text
from lungsound.core.tables import write_table
from lungsound.core.task import Task
from lungsound.evaluation.markup import for_markdown, in_columns, latex_table
from lungsound.evaluation.votes import noun_of
from lungsound.tasks.detection.scores import EVENT_SCORES
from lungsound.tasks.scores import score_text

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
    columns = {f"Per {unit}": own for unit, own in levels_of(summary, task).items()}
    columns |= {f"Test set {name}": own for name, own in summary["by_test_set"].items()}
    rows: list[tuple[Any, ...]] = [
        (level, own["items"], own["patients"], key, own["scores"][key], *own["interval_95"][key])
        for level, own in columns.items()
        for key in MEASURES
        if own["scores"].get(key) is not None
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
    means = f", as the mean over {seeds} seeds" * (seeds > 1)
    caption = f"Scores in percent{means}, with 95% intervals over patients. {notes}"
    write_text(folder / "table.md", f"{in_columns(shown)}\n\n{for_markdown(caption)}\n")
    write_text(folder / "table.tex", latex_table(shown, caption))
