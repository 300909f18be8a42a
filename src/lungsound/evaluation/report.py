"""One self-contained page about a run or a saved model, with its figures and a paper's files."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lungsound.core.files import write_text
from lungsound.core.findings import Finding, marks_of, texts_of
from lungsound.core.vocabulary import Task
from lungsound.evaluation.levels import noun_of
from lungsound.evaluation.methods import Kind, Methods
from lungsound.evaluation.paper_tables import levels_of, write_main_table
from lungsound.evaluation.plotting import Plot, save_plot
from lungsound.evaluation.templates import load_template
from lungsound.evaluation.trivial import IN_WORDS

PAGE, PAPER = "report.html", "paper"


@dataclass(frozen=True)
class Report:
    subject: str  # what was scored, for a figure that is passed on alone
    data: str
    task: Task
    summary: Mapping[str, Any]
    findings: list[Finding]
    methods: Methods
    plots: Mapping[str, Plot]

    def write(self, folder: Path, kind: Kind, **facts: Any) -> None:
        """`facts` are for that kind's template."""
        paper, images = folder / PAPER, {}
        grave, marks = texts_of(self.findings), marks_of(self.findings)
        notes = " ".join([f"Data: {self.data}.", *grave])
        for name, plot in self.plots.items():
            caption = " ".join(filter(None, [f"{plot.title}.", plot.explanation, notes]))
            footer = f"{self.subject}, on {self.data}"
            # DVC tracks plots/ file by file, and only a detector has events.
            home = paper if (kind, name) == ("run", "events") else folder
            png = save_plot(plot, home / f"{name}.png", paper, marks, caption, footer)
            if plot.is_telling:
                images[name] = (base64.b64encode(png).decode(), plot.title, plot.explanation)
        write_main_table(paper, self.summary, self.task, self.data, notes)
        write_text(paper / "methods.md", self.methods.as_markdown())
        template = load_template(Path(__file__).with_name(f"{kind}_report.html.j2"))
        levels = levels_of(self.summary, self.task)
        page = template.render(
            vars(self),
            images=images,
            grave=grave,
            others=texts_of(self.findings, "reading"),
            noun=noun_of(self.summary, self.task),
            levels=levels,
            trivial_names=IN_WORDS,
            **facts,
        )
        write_text(folder / PAGE, page)
