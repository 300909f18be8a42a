"""Tables in Markdown and LaTeX, in which a user's text stays text."""

import re
from collections.abc import Callable

import pandas as pd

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
