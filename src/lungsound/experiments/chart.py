"""A study's chart: a row for each arm, and a panel for each score."""

import math
import textwrap
from collections import Counter
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lungsound.evaluation.plotting import ONE_COLUMN, TWO_COLUMNS, Plot, colour, drawable
from lungsound.experiments.results import Estimate, Results
from lungsound.experiments.study import SCORES

_OURS: dict[str, Any] = {"marker": "o", "color": colour(0), "linestyle": "none"}
_PAPER: dict[str, Any] = _OURS | {"marker": "D", "color": colour(3), "fillstyle": "none"}
_PANELS_IN_A_ROW = 3


def study_chart(results: Results) -> Plot:
    corpora = Counter(row.corpus for row in results.rows if row.corpus and not row.cell)
    usual = max(corpora, key=corpora.__getitem__, default=None)
    names = []
    for row in results.rows:
        flags = [
            *row.flags,
            *(["on other data"] if usual and row.corpus not in (usual, None) else []),
        ]
        names.append(textwrap.fill(drawable(row.arm) + "".join(f" ({flag})" for flag in flags), 42))
    rows = math.ceil(len(results.scores) / _PANELS_IN_A_ROW)
    columns = math.ceil(len(results.scores) / rows)
    is_narrow = columns == 1 and max(map(len, names)) <= 20
    row_inches = 0.16 + 0.11 * max(name.count("\n") for name in names)
    size = ONE_COLUMN if is_narrow else TWO_COLUMNS, 0.5 + rows * (0.6 + row_inches * len(names))
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, sharey=True).ravel()
    for axes, score in zip(panels, results.scores, strict=False):
        _draw(axes, results, score)
    for axes in panels[len(results.scores) :]:
        axes.remove()
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    if any(map(results.has_paper, results.scores)):
        marks = [Line2D([], [], **style) for style in (_OURS, _PAPER)]
        figure.legend(marks, ["ours", "paper"], ncols=2, loc="outside lower center")
    return Plot(figure, textwrap.shorten(results.title, 250))


def _draw(axes: Axes, results: Results, score: str) -> None:
    for place, row in enumerate(results.rows):
        value, low, high, _ = row.scores.get(score, Estimate())
        if value is None:
            word = "failed" if row.has_failed else "n/a"
            axes.text(0.02, place, word, va="center", transform=axes.get_yaxis_transform())
        else:
            axes.plot(value, place, **_OURS, clip_on=False)
        if low is not None and high is not None:
            axes.plot([low, high], [place, place], color=colour(0))
        if score in row.paper:
            axes.plot(row.paper[score], place, **_PAPER)
    left, right = axes.get_xlim()
    is_share = _unit(score) == " (%)" and not score.startswith("error_rate")
    left = left if score.startswith("gap") else max(left, 0)  # a gap's interval may cross zero
    axes.set(
        xlabel=SCORES[score] + _unit(score), xlim=(left, min(right, 100) if is_share else right)
    )
    axes.grid(alpha=0.25)


def _unit(score: str) -> str:
    if score == "log_loss":
        return " (times 100)"
    return " (points)" if score.startswith("gap") else "" if score.endswith("minute") else " (%)"
