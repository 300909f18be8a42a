"""A study's chart: a row for each arm, and a panel for each score."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lungsound.evaluation.fonts import drawable
from lungsound.evaluation.style import colour
from lungsound.experiments.results import Estimate, Results
from lungsound.experiments.study import SCORES

_OURS: dict[str, Any] = {"marker": "o", "color": colour(0), "linestyle": "none"}
_PAPER: dict[str, Any] = _OURS | {"marker": "D", "color": colour(3), "fillstyle": "none"}
_LEAKY = " (LEAKY)"


def study_chart(results: Results) -> Figure:
    names = [drawable(row.arm) + _LEAKY * ("LEAKY" in (row.data or "")) for row in results.rows]
    width = max(6.5, 2.8 * len(results.scores) + 0.085 * max(map(len, names)))
    figure = Figure(
        figsize=(width, 2.2 + 0.28 * len(names) + len(results.caption) / width / 110),
        layout="constrained",
    )
    figure.suptitle(textwrap.fill(results.title, round(width * 11), max_lines=3), fontsize=11)
    panels = figure.subplots(1, len(results.scores), squeeze=False, sharey=True)[0]
    for axes, score in zip(panels, results.scores, strict=True):
        _draw(axes, results, score)
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    if any(map(results.has_paper, results.scores)):
        marks = [Line2D([], [], **style) for style in (_OURS, _PAPER)]
        panels[0].legend(
            marks,
            ["ours", "paper"],
            ncols=2,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            frameon=False,
        )
    return figure


def _draw(axes: Axes, results: Results, score: str) -> None:
    for place, row in enumerate(results.rows):
        value, low, high, _ = row.scores.get(score, Estimate())
        if value is None:
            word = "failed" if row.has_failed else "n/a"
            axes.text(0.02, place, word, va="center", transform=axes.get_yaxis_transform())
        else:
            axes.plot(value, place, **_OURS)
        if low is not None and high is not None:
            axes.plot([low, high], [place, place], color=colour(0))
        if score in row.paper:
            axes.plot(row.paper[score], place, **_PAPER)
    axes.set(xlabel=SCORES[score] + _unit(score))
    axes.grid(alpha=0.25)


def _unit(score: str) -> str:
    if score == "log_loss":
        return " (times 100)"
    return " (points)" if score.startswith("gap") else "" if score.endswith("minute") else " (%)"
