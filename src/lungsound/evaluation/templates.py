"""What all HTML pages share."""

from pathlib import Path

import jinja2

from lungsound.core.errors import listed
from lungsound.tasks.scores import score_text


def load_template(path: Path, *others: Path) -> jinja2.Template:
    """A user's text is escaped, and a missing fact is an error. It may include from `others`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([path.parent, *others]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(score=score_text, listed=listed)
    return environment.get_template(path.name)
