"""One self-contained HTML page about a run."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lungsound.evaluation.templates import load_template

_TEMPLATE = Path(__file__).with_name("report.html.j2")


def render_report(figures: Mapping[str, Path], **facts: Any) -> str:
    images = {name: base64.b64encode(path.read_bytes()).decode() for name, path in figures.items()}
    return load_template(_TEMPLATE).render(images=images, **facts)
