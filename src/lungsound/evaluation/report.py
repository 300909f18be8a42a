"""One self-contained HTML page about a run."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from lungsound.errors import listed

_TEMPLATE = Path(__file__).with_name("report.html.j2")


def render_report(figures: Mapping[str, Path], **facts: Any) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["score"] = lambda value: "n/a" if value is None else f"{value:.1f}"
    environment.filters["listed"] = listed
    images = {name: base64.b64encode(path.read_bytes()).decode() for name, path in figures.items()}
    template = environment.from_string(_TEMPLATE.read_text(encoding="utf-8"))
    return template.render(images=images, **facts)
