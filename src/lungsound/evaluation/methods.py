"""A paragraph of methods with its references, written from what was run."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

import jinja2

from lungsound import __version__
from lungsound.core.params_file import read_mapping
from lungsound.evaluation.levels import noun_of
from lungsound.evaluation.paper_tables import for_markdown

Kind = Literal["run", "model", "predictions"]  # what was scored
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: list[str]

    def as_markdown(self) -> str:
        references = "\n".join(f"- {for_markdown(reference)}" for reference in self.references)
        return f"## Methods\n\n{for_markdown(self.paragraph)}\n\n## References\n\n{references}\n"


def methods_of(kind: Kind, **facts: Any) -> Methods:
    """`facts` are those that methods.txt.j2 names. A part that has no citation gets none."""
    cited: set[str] = set()

    def cite(name: str) -> str:
        if not (work := _works().get(re.sub(r"\d+$", "", name))):  # resnet18 is a resnet
            return ""
        cited.add(work[1])
        return f" ({work[0]})"

    facts["p"] = defaultdict(lambda: None, facts["p"])  # a key that a file lacks is off
    facts["noun"] = noun_of(facts["summary"], facts["task"])
    text = _template().render(facts, kind=kind, cite=cite, version=__version__)
    return Methods(re.sub(r" (?=[,.](\s|$))", "", " ".join(text.split())), sorted(cited))


@cache
def _works() -> dict[str, list[str]]:
    return read_mapping(_HERE / "citations.yaml")


@cache
def _template() -> jinja2.Template:
    """It gives plain text, which the page and the Markdown each escape."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        undefined=jinja2.StrictUndefined,
        extensions=["jinja2.ext.do"],
    )
    environment.filters["in_a_row"] = lambda words: " and ".join(
        filter(None, [", ".join(words[:-1]), words[-1]])
    )
    return environment.get_template("methods.txt.j2")
