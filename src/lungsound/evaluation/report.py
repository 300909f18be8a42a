"""One self-contained HTML page, about a run or about a saved model on some data."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from lungsound.evaluation.templates import load_template
from lungsound.evaluation.trivial import IN_WORDS


def render_report(kind: Literal["run", "model"], figures: Mapping[str, bytes], **facts: Any) -> str:
    """`figures` are PNG files."""
    images = {name: base64.b64encode(png).decode() for name, png in figures.items()}
    template = load_template(Path(__file__).with_name(f"{kind}_report.html.j2"))
    return template.render(images=images, trivial_names=IN_WORDS, **facts)
